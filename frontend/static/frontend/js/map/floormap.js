// One floor, in metres with y running up. Leaflet pans, zooms and holds the plan; the rest is drawn on canvases.
import { readPalette } from "./palette.js";

const PADDING = { paddingTopLeft: [20, 60], paddingBottomRight: [20, 30] };

export const toLatLng = ([x, y]) => L.latLng(y, x);
export const toPoint = ({ lng, lat }) => [lng, lat];

export class FloorMap {
  floor = null;
  #layers = [];
  #plan = null;
  #palette = readPalette();
  #untouched = true;

  /** `element` is a div.map inside a .map-frame. */
  constructor(element) {
    // Without Leaflet's zoom animation, the plan and the canvases always agree.
    this.leaflet = L.map(element, {
      crs: L.CRS.Simple,
      attributionControl: false,
      zoomControl: false,
      zoomAnimation: false,
      trackResize: false,
      zoomSnap: 0,
      zoomDelta: 0.5,
      keyboardPanDelta: 20,
      minZoom: -4,
      maxZoom: 9,
    }).setView([0, 0], 0);
    this.leaflet.createPane("canvases").style.zIndex = 450;
    L.control.zoom({ position: "bottomright" }).addTo(this.leaflet);
    L.control.scale({ imperial: false }).addTo(this.leaflet);
    this.leaflet.on("move zoom viewreset", () => this.redraw());
    this.leaflet.on("dragstart zoomstart", () => (this.#untouched = false));
    new ResizeObserver(() => this.#resized()).observe(element);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
      this.#palette = readPalette();
      this.redraw();
    });
  }

  /** Shows a floor as the API gives it, or none. The view stays put while the floor and its size do. */
  show(floor) {
    const before = this.floor;
    const moved = ["id", "width", "depth"].some((key) => before?.[key] !== floor?.[key]);
    this.floor = floor;
    if (moved || before?.plan !== floor?.plan) {
      this.#plan?.remove();
      this.#plan = floor?.plan ? L.imageOverlay(floor.plan, this.#bounds(), { className: "plan" }).addTo(this.leaflet) : null;
    }
    if (moved) this.fit();
    this.redraw();
  }

  fit() {
    if (!this.floor || !this.leaflet.getSize().x) return;
    this.leaflet.fitBounds(this.#bounds(), { ...PADDING, animate: false });
    this.#untouched = true;
  }

  /**
   * Adds a canvas above the earlier ones. `paint(context, view)` runs whenever the map moves, after `redraw()` on the
   * layer that is returned, and on the next frame too if it returns true.
   */
  addLayer(paint) {
    const canvas = this.leaflet.getPane("canvases").appendChild(document.createElement("canvas"));
    let waiting = false;
    const frame = () => {
      waiting = false;
      const view = this.view();
      const context = this.#prepare(canvas, view);
      context.save();
      if (this.floor && paint(context, view) === true) layer.redraw();
      context.restore();
    };
    const layer = {
      redraw() {
        if (!waiting) requestAnimationFrame(frame);
        waiting = true;
      },
    };
    this.#layers.push(layer);
    layer.redraw();
    return layer;
  }

  redraw() {
    for (const layer of this.#layers) layer.redraw();
  }

  /** `x()` and `y()` turn metres into the canvas's pixels, of which a metre has `scale`. */
  view() {
    const scale = this.leaflet.options.crs.scale(this.leaflet.getZoom());
    const origin = this.leaflet.latLngToContainerPoint([0, 0]);
    const size = this.leaflet.getSize();
    return {
      floor: this.floor,
      colors: this.#palette,
      width: size.x,
      height: size.y,
      scale,
      x: (metres) => origin.x + metres * scale,
      y: (metres) => origin.y - metres * scale,
    };
  }

  /** Calls back with [x, y] in metres. From the keyboard, the arrows move the map and Enter picks its centre. */
  onPick(listener) {
    const element = this.leaflet.getContainer();
    this.leaflet.on("click", ({ latlng }) => listener(toPoint(latlng)));
    element.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" || event.target !== element) return;
      // The listener may move the focus into a form, which this key would then send.
      event.preventDefault();
      listener(toPoint(this.leaflet.getCenter()));
    });
  }

  centreOn(point) {
    this.#untouched = false;
    this.leaflet.panTo(toLatLng(point), { animate: false });
  }

  /** Pans only if the point is out of sight. */
  reveal(point) {
    if (!this.leaflet.getBounds().contains(toLatLng(point))) this.centreOn(point);
  }

  /** The nearest point that is on the floor. */
  clamp([x, y]) {
    return [Math.min(Math.max(x, 0), this.floor.width), Math.min(Math.max(y, 0), this.floor.depth)];
  }

  #bounds() {
    return [[0, 0], [this.floor.depth, this.floor.width]];
  }

  #resized() {
    this.leaflet.invalidateSize({ animate: false });
    if (this.#untouched) this.fit();
    this.redraw();
  }

  #prepare(canvas, { width, height }) {
    const ratio = Math.min(devicePixelRatio, 2);
    const [across, down] = [Math.round(width * ratio), Math.round(height * ratio)];
    if (canvas.width !== across || canvas.height !== down) {
      Object.assign(canvas, { width: across, height: down });
      Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
    }
    L.DomUtil.setPosition(canvas, this.leaflet.containerPointToLayerPoint([0, 0]));
    const context = canvas.getContext("2d");
    context.setTransform(ratio, 0, 0, ratio, 0, 0);
    context.clearRect(0, 0, width, height);
    return context;
  }
}
