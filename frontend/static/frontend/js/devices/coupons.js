/** The text and the tone of a coupon's badge. */
export function couponState({ redeemed_at, expires_at }) {
  if (redeemed_at) return ["Redeemed"];
  return new Date(expires_at) <= Date.now() ? ["Expired", "warn"] : ["Valid", "good"];
}
