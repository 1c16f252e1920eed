// All that the editor shows. Each change is stored at once through the API, in order, and can be undone.
import { api, ApiError } from "../api.js";
import { Item } from "./item.js";

const isSame = (a, b) => JSON.stringify(a) === JSON.stringify(b);

export class Drawing {
  pending = 0;
  hasFailed = false;
  #items;
  #done = [];
  #undone = [];
  #queue = Promise.resolve();
  // A beacon that redo brings back has a new id, which the zones around it must follow.
  #beaconsById = new Map();
  #onChange;

  /** `site` is from loadSite. */
  constructor({ floors, beacons, zones }, onChange) {
    const shapes = (kind) => floors.flatMap((floor) => floor[`${kind}s`].map((points) => new Item(kind, { floor: floor.id, points })));
    this.#items = [...zones.map((zone) => new Item("zone", zone)), ...shapes("obstacle"), ...shapes("wall"), ...beacons.map((beacon) => new Item("beacon", beacon))];
    this.#onChange = onChange;
  }

  get canUndo() {
    return this.#done.length > 0;
  }

  get canRedo() {
    return this.#undone.length > 0;
  }

  all(kind) {
    return this.#items.filter((item) => item.values && (!kind || item.kind === kind));
  }

  shown(kind) {
    return this.all(kind).map((item) => item.shown);
  }

  async add(item, values) {
    await this.change(item, values);
    return item;
  }

  /** `values` are those that change, or null to delete the item. */
  change(item, values) {
    const draft = item.draft;
    return this.#inTurn(async () => {
      try {
        const before = values && item.values ? Object.fromEntries(Object.keys(values).map((key) => [key, item.values[key]])) : item.values;
        if (isSame(before, values)) return;
        await this.#store(item, values);
        this.#done.push({ item, before, after: values });
        this.#undone = [];
      } finally {
        if (item.draft === draft) item.draft = null;
      }
    });
  }

  /** Resolves to the item that changed, if any. */
  undo() {
    return this.#replay("before", () => [this.#done, this.#undone]);
  }

  redo() {
    return this.#replay("after", () => [this.#undone, this.#done]);
  }

  #replay(side, stacks) {
    return this.#inTurn(async () => {
      const [from, to] = stacks();
      const step = from.pop();
      if (!step) return null;
      try {
        await this.#store(step.item, step[side]);
      } catch (error) {
        // A step that the server refuses is dropped, or it would block all the steps under it.
        if (![400, 404, 409].includes(error.status)) from.push(step);
        throw error;
      }
      to.push(step);
      return step.item;
    });
  }

  async #inTurn(work) {
    const turn = this.#queue.then(work);
    this.#queue = turn.catch(() => {});
    this.pending++;
    this.#onChange();
    try {
      const result = await turn;
      this.hasFailed = false;
      return result;
    } catch (error) {
      this.hasFailed = true;
      throw error;
    } finally {
      this.pending--;
      this.#onChange();
    }
  }

  async #store(item, values) {
    const isShape = item.kind === "wall" || item.kind === "obstacle";
    item.values = await (isShape ? this.#storeShape(item, values) : this.#storeRow(item, values));
    if (!this.#items.includes(item)) this.#items.push(item);
  }

  async #storeRow(item, values) {
    const path = `${item.kind}s`;
    if (!values) return api.delete(`${path}/${item.values.id}`);
    if (this.#beaconsById.has(values.beacon)) values = { ...values, beacon: this.#beaconsById.get(values.beacon).values?.id };
    const row = await (item.values ? api.patch(`${path}/${item.values.id}`, values) : api.post(path, values));
    if (item.kind === "beacon") this.#beaconsById.set(row.id, item);
    return row;
  }

  /** A floor's shapes are one list. It is read again first, so that those of another admin stay in it. */
  async #storeShape(item, values) {
    const next = values && { ...item.values, ...values };
    const [path, key] = [`floors/${(next ?? item.values).floor}`, `${item.kind}s`];
    const shapes = (await api.get(path))[key];
    const index = item.values ? shapes.findIndex((points) => isSame(points, item.values.points)) : shapes.length;
    if (index < 0) throw new ApiError(409, { code: "conflict", message: `Someone else has changed this ${item.kind}. Reload the page.` });
    shapes.splice(index, 1, ...(next ? [next.points] : []));
    await api.patch(path, { [key]: shapes });
    return next;
  }
}
