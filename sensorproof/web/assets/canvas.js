// Draws a scene, its map and its sensors, and reports what the user does. It predicts nothing.
// The server's y runs upwards. Shapes are drawn from the scene's top left corner, because a plan's
// own coordinates may be too large for the single precision of SVG.

// Viridis: it keeps its order in grey, and for the colour-blind.
const STOPS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
const MAP_PIXELS = 520;
const TWO_CLICKS = ["scale", "wall", "erase", "bar", "demand"];
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const KEYS = { Delete: "remove", Backspace: "remove", o: "off", l: "locked", r: "right", R: "left" };

function colour(share) {
  const along = Math.min(Math.max(share, 0), 0.9999) * (STOPS.length - 1);
  const [from, to] = STOPS.slice(Math.floor(along));
  return from.map((value, channel) => value + (to[channel] - value) * (along % 1));
}

// For each pixel of the map, the nearest place, or -1 where none is near.
function nearestPlaces(places, [left, bottom, right, top]) {
  const step = Math.max(right - left, top - bottom) / MAP_PIXELS;
  const [width, height] = [right - left, top - bottom].map((span) => Math.ceil(span / step) || 1);
  const gaps = places.filter((_, n) => n % Math.ceil(places.length / 40) === 0).map(([x, y]) =>
    places.reduce((least, [u, v]) => Math.min(least, Math.hypot(u - x, v - y) || Infinity), step * 99));
  const reach = Math.ceil(1.6 * gaps.sort((a, b) => a - b)[gaps.length >> 1] / step);
  const nearest = new Int32Array(width * height).fill(-1);
  const distances = new Float32Array(width * height).fill(reach ** 2);
  places.forEach(([x, y], place) => {
    const [u, v] = [(x - left) / step, (top - y) / step];
    for (let row = Math.max(0, (v - reach) | 0); row < Math.min(height, v + reach); row++) {
      for (let column = Math.max(0, (u - reach) | 0); column < Math.min(width, u + reach); column++) {
        const [distance, pixel] = [(column + 0.5 - u) ** 2 + (row + 0.5 - v) ** 2, row * width + column];
        if (distance < distances[pixel]) [distances[pixel], nearest[pixel]] = [distance, place];
      }
    }
  });
  return { nearest, width, height, step };
}

export default {
  emits: ["ready", "act"],
  data: () => ({
    scene: null, sensors: [], map: null, legend: null, updates: 0, tool: "look", snap: false,
    selected: null, size: [1, 1], centre: [0, 0], zoom: 1, cross: null, marked: [],
  }),
  template: `
    <div class="canvas">
      <svg ref="svg" tabindex="0" role="application" aria-label="Drawing" :class="'tool-' + tool"
           :data-updates="updates" @pointerdown="press" @pointermove="drag" @pointerup="release"
           @dblclick="tool === 'move' && act('add', null, pointed($event))" @wheel.prevent="wheel" @keydown="key">
        <g v-if="scene" :transform="transform" class="scene">
          <clipPath id="walkable"><path :d="paths.walkable" clip-rule="evenodd"/></clipPath>
          <path :d="paths.outline" class="outline"/>
          <image v-if="scene.backdrop" :href="scene.backdrop.url" v-bind="box(scene.backdrop.bounds)"
                 preserveAspectRatio="none" :class="{ traced: scene.walkable }"/>
          <path :d="paths.walkable" class="walkable"/>
          <image v-if="map" v-bind="map" class="map" :clip-path="paths.walkable ? 'url(#walkable)' : null"/>
          <path :d="paths.linework" class="linework"/>
          <path :d="paths.doors" class="doors"/>
          <path :d="paths.walls" class="walls"/>
          <path v-for="area in scene.drawn" :d="path([area.corners]) + 'z'" :class="'area ' + area.key"/>
          <path v-if="snap || !sensors.length" :d="paths.sites" class="sites"/>
        </g>
        <template v-if="scene">
          <text v-for="[x, y, text] in scene.labels" :transform="at([x, y])" class="label">{{ text }}</text>
          <g v-for="(own, n) in sensors" :transform="at([own.x, own.y])" :data-sensor="n" class="sensor"
             :class="{ off: own.off, locked: own.locked, selected: n === selected }">
            <path v-if="scene.road" :d="'M0,0V' + (1 - scene.bounds[3]) * scale" class="guide"/>
            <path v-if="own.heading !== null" :d="wedge(own)" :transform="'rotate(' + own.heading + ')'" class="wedge"/>
            <circle :r="radius + 5" class="ring"/>
            <rect :x="-radius" :y="-radius" :width="2 * radius" :height="2 * radius" :rx="own.locked ? 2 : radius"/>
            <text :font-size="radius * 1.1">{{ n + 1 }}</text>
          </g>
          <path v-if="marked.length" :d="pending" class="pending"/>
          <path v-if="cross && pointing" d="M-12,0H12M0,-12V12" :transform="at(cross)" class="cross"/>
        </template>
      </svg>
      <div class="legend" v-if="scene">
        <template v-if="legend">
          <span>{{ legend.label }}</span><span>{{ legend.ends[0] }}</span>
          <i :style="{ background: gradient }"></i><span>{{ legend.ends[1] }}</span>
        </template>
        <span v-else-if="scene.walkable?.length">Blue is walkable, black is a wall, green is a door, and dots are candidate sites.</span>
        <button @click="fit" type="button">Fit to view</button>
      </div>
    </div>`,
  mounted() {
    this.observer = new ResizeObserver(([{ contentRect: { width, height } }]) => {
      if (width && height) this.size = [width, height];
    });
    this.observer.observe(this.$refs.svg);
    const announce = () => window.did_handshake ? this.$emit("ready") : setTimeout(announce, 20);
    announce();
  },
  unmounted() {
    this.observer.disconnect();
  },
  computed: {
    scale() {
      const [left, bottom, right, top] = this.scene.bounds;
      return this.zoom * Math.min((this.size[0] - 36) / (right - left), (this.size[1] - 36) / (top - bottom));
    },
    transform() {
      return `${this.at([this.scene.bounds[0], this.scene.bounds[3]])} scale(${this.scale})`;
    },
    paths() {
      const names = ["outline", "walkable", "linework", "doors", "walls"];
      const paths = Object.fromEntries(names.map((name) => [name, this.path(this.scene[name] ?? [])]));
      return { ...paths, sites: this.path((this.scene.sites ?? []).map((site) => [site, site])) };
    },
    radius() {
      return this.sensors.length > 60 && this.zoom < 2 ? 7 : 10;
    },
    pointing() {
      return this.tool === "add" || TWO_CLICKS.includes(this.tool);
    },
    pending() {
      const [[x, y], [u, v]] = [this.marked[0], this.marked[1] ?? this.cross].map(this.screen);
      return ["scale", "wall"].includes(this.tool) ? `M${x},${y}L${u},${v}` : `M${x},${y}H${u}V${v}H${x}z`;
    },
    gradient: () => `linear-gradient(to right, ${STOPS.map((stop) => `rgb(${stop})`)})`,
  },
  methods: {
    // Called by the server.
    setScene(scene) {
      const moved = String(scene?.bounds) !== String(this.scene?.bounds);
      Object.assign(this, { scene: scene && Object.freeze(scene), sensors: [], map: null });
      if (moved || this.marked.length === 2) this.marked = [];
      this.legend = scene?.legend;
      if (scene && moved) this.fit();
    },
    setSensors(sensors, map) {
      if (!this.scene) return;
      if (map?.places) this.pixels = nearestPlaces(map.places, this.scene.bounds);
      // A sensor that is in the hand stays there.
      const held = this.held?.moved ? this.held.number : this.nudged;
      if (sensors[held] && this.sensors[held]) sensors[held] = this.sensors[held];
      this.sensors = sensors;
      this.map = map && this.paint(map.shares);
      this.legend = map?.legend ?? this.scene.legend;
      this.updates++;
    },
    use(tool, snap) {
      if (tool !== this.tool) this.marked = [];
      Object.assign(this, { tool, snap });
    },
    select(number) {
      this.selected = number;
    },
    focus() {
      this.$refs.svg.focus();
    },

    // Drawing.
    fit() {
      const [left, bottom, right, top] = this.scene.bounds;
      this.centre = [(left + right) / 2, (bottom + top) / 2];
      Object.assign(this, { zoom: 1, cross: this.centre });
    },
    screen([x, y]) {
      return [this.size[0] / 2 + (x - this.centre[0]) * this.scale, this.size[1] / 2 - (y - this.centre[1]) * this.scale];
    },
    at(spot) {
      return `translate(${this.screen(spot)})`;
    },
    path(lines) {
      const [left, , , top] = this.scene.bounds;
      return lines.map((line) => "M" + line.map(([x, y]) => [(x - left).toFixed(3), (top - y).toFixed(3)]).join(" ")).join("");
    },
    box([left, bottom, right, top]) {
      return { x: left - this.scene.bounds[0], y: this.scene.bounds[3] - top, width: right - left, height: top - bottom };
    },
    wedge(sensor) {
      const half = Math.min(this.scene.views[sensor.type] ?? 60, 359) * Math.PI / 360;
      const [x, y] = [34 * Math.sin(half), -34 * Math.cos(half)];
      return `M0,0L${-x},${y}A34,34 0 ${+(half > Math.PI / 2)} 1 ${x},${y}z`;
    },
    paint(shares) {
      const { nearest, width, height, step } = this.pixels;
      const colours = new Uint32Array(Uint8Array.from(shares.flatMap((share) => [...colour(share), 255])).buffer);
      const image = new ImageData(width, height);
      const pixels = new Uint32Array(image.data.buffer);
      for (let pixel = 0; pixel < pixels.length; pixel++) if (nearest[pixel] >= 0) pixels[pixel] = colours[nearest[pixel]];
      const canvas = Object.assign(document.createElement("canvas"), { width, height });
      canvas.getContext("2d", { willReadFrequently: true }).putImageData(image, 0, 0);
      return { href: canvas.toDataURL(), width: width * step, height: height * step };
    },

    // The pointer and the keyboard.
    act(action, number, at) {
      this.$emit("act", { action, number, at });
    },
    pointed({ clientX, clientY }) {
      const { left, top, width, height } = this.$refs.svg.getBoundingClientRect();
      return [this.centre[0] + (clientX - left - width / 2) / this.scale, this.centre[1] - (clientY - top - height / 2) / this.scale];
    },
    choose(number) {
      this.selected = number;
      this.act("select", number);
    },
    mark(spot) {
      if (this.tool === "add") return this.act("add", null, spot);
      if (this.marked.length === 1 && String(spot) === String(this.marked[0])) return;
      this.marked = this.marked.length === 1 ? [this.marked[0], spot] : [spot];
      if (this.marked.length === 2) this.act(this.tool, null, this.marked);
    },
    press(event) {
      if (!this.scene || event.button) return;
      const number = this.tool === "move" ? event.target.closest("[data-sensor]")?.dataset.sensor : undefined;
      this.held = { number: number && +number, from: [event.clientX, event.clientY], spot: this.pointed(event) };
      if (number) this.choose(+number);
      this.$refs.svg.setPointerCapture(event.pointerId);
    },
    drag(event) {
      if (!this.scene) return;
      const [held, [x, y]] = [this.held, this.pointed(event)];
      if (this.pointing) this.cross = [x, y];
      if (!held) return;
      held.moved ||= Math.hypot(event.clientX - held.from[0], event.clientY - held.from[1]) > 3;
      if (!held.moved) return;
      const sensor = this.sensors[held.number];
      if (!sensor) this.centre = [this.centre[0] + held.spot[0] - x, this.centre[1] + held.spot[1] - y];
      else if (!sensor.locked) Object.assign(sensor, { x, y: this.scene.road ? 0 : y });
    },
    release(event) {
      const held = this.held;
      this.held = null;
      if (held?.moved && held.number !== undefined) this.act("move", held.number, this.pointed(event));
      else if (held && !held.moved && this.pointing) this.mark(this.pointed(event));
    },
    wheel(event) {
      if (this.scene) this.magnify(Math.exp(-event.deltaY / 500), this.pointed(event));
    },
    magnify(factor, about) {
      const zoom = Math.min(Math.max(this.zoom * factor, 0.5), 60);
      this.centre = about.map((value, axis) => value + (this.centre[axis] - value) * this.zoom / zoom);
      this.zoom = zoom;
    },
    follow(spot) {
      if (this.screen(spot).some((value, axis) => value < 10 || value > this.size[axis] - 10)) this.centre = spot;
    },
    arrow(direction, pixels) {
      const shifted = (spot) => spot.map((value, axis) => value + direction[axis] * pixels / this.scale);
      const [number, sensor] = [this.selected, this.tool === "move" && this.sensors[this.selected]];
      if (this.pointing) return this.follow(this.cross = shifted(this.cross));
      if (!sensor) return void (this.centre = shifted(this.centre));
      if (this.snap || sensor.locked) return this.act("step", number, direction);
      const spot = shifted([sensor.x, sensor.y]);
      [sensor.x, sensor.y] = spot;
      this.follow(spot);
      // Presses in quick succession are one move, and one step to undo.
      if (this.nudged === number) clearTimeout(this.nudging);
      this.nudged = number;
      this.nudging = setTimeout(() => {
        if (this.nudged === number) this.nudged = undefined;
        this.act("move", number, spot);
      }, 120);
    },
    key(event) {
      if (!this.scene || event.ctrlKey || event.metaKey) return;
      const [name, count] = [event.key, this.tool === "move" && this.sensors.length];
      const sensor = count && this.sensors[this.selected];
      if (ARROWS[name]) this.arrow(ARROWS[name], event.shiftKey ? 50 : event.altKey ? 1 : 8);
      else if ("+=-".includes(name)) this.magnify(name === "-" ? 0.8 : 1.25, sensor ? [sensor.x, sensor.y] : this.cross);
      else if (name === "Enter" && this.pointing) this.mark(this.cross);
      else if (name === "Escape") {
        this.marked = [];
        this.choose(null);
      } else if (count && "nN".includes(name)) {
        this.choose(((this.selected ?? (name === "n" ? -1 : 0)) + (name === "n" ? 1 : count - 1)) % count);
        this.follow([this.sensors[this.selected].x, this.sensors[this.selected].y]);
      } else if (sensor && KEYS[name]) this.act(KEYS[name], this.selected);
      else return;
      event.preventDefault();
    },
  },
};
