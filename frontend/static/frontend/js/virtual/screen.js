// What the phone is told, fetched with its own token from the routes that an app would use.
import { api } from "../api.js";
import { couponState } from "../devices/coupons.js";
import { badge, byId, el, fill } from "../dom.js";
import { eventItem } from "../events.js";
import { formatDateTime } from "../time.js";

const KEPT_EVENTS = 40;
const KEPT_COUPONS = 5;

function couponCard(coupon) {
  const { title, text, code, expires_at, redeemed_at } = coupon;
  return el("li.coupon.stack.tight",
    el("div.row.apart", el("strong.grow", title), badge(...couponState(coupon))),
    text && el("p.muted.small", text),
    el("p.code.coupon-code", code),
    !redeemed_at && el("p.muted.small", `Until ${formatDateTime(expires_at)}`));
}

export class Screen {
  #after = 0;

  constructor(token) {
    this.get = (path) => api.get(`/api/v1/me${path}`, { token });
  }

  /** Returns the reply of /api/v1/me. */
  async refresh() {
    const [me, { results }] = await Promise.all([this.get(""), this.get(`/events?after=${this.#after}&order=newest&limit=${KEPT_EVENTS}`)]);
    if (results.length) {
      const coupons = (await this.get(`/coupons?order=newest&limit=${KEPT_COUPONS}`)).results;
      fill(byId("coupons"), coupons.map(couponCard));
      this.#after = results[0].id;
      const feed = byId("received");
      feed.prepend(...results.map((event) => eventItem(event)));
      while (feed.children.length > KEPT_EVENTS) feed.lastChild.remove();
    }
    byId("nothing-received").hidden = this.#after > 0;
    fill(byId("in-zones"), me.zones.length ? me.zones.map((name) => badge(name, "good")) : "None");
    fill(byId("reply"), JSON.stringify(me, null, 2));
    return me;
  }
}
