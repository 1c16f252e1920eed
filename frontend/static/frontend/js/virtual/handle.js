// The virtual phone on the map. It moves by dragging, by a click on the plan, and by the arrow keys.
import { el, icon } from "../dom.js";
import { toLatLng, toPoint } from "../map/floormap.js";

const STEPS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const STEP_M = 0.5;
const LONG_STEP_M = 2.5;
const SIZE_PX = 38;

export class Handle {
  constructor(map, onMove) {
    this.map = map;
    const look = L.divIcon({ className: "handle", iconSize: [SIZE_PX, SIZE_PX], html: el("span", icon("phone")) });
    this.marker = L.marker([0, 0], { icon: look, draggable: true, autoPan: true }).addTo(map.leaflet);
    const move = (point) => {
      this.put(point);
      onMove();
    };
    this.marker.on("drag", onMove).on("dragend", () => move(this.point));
    map.onPick((point) => map.floor && move(point));

    const element = this.marker.getElement();
    element.ariaLabel = "Virtual phone. The arrow keys move it, and further with Shift.";
    element.addEventListener("keydown", (event) => {
      const step = STEPS[event.key];
      if (!step) return;
      event.preventDefault();
      event.stopPropagation();
      move(this.point.map((metres, axis) => metres + step[axis] * (event.shiftKey ? LONG_STEP_M : STEP_M)));
      map.leaflet.panInside(this.marker.getLatLng(), { padding: [SIZE_PX, SIZE_PX], animate: false });
    });
  }

  get point() {
    return this.map.clamp(toPoint(this.marker.getLatLng()));
  }

  put(point) {
    this.marker.setLatLng(toLatLng(this.map.clamp(point)));
  }
}
