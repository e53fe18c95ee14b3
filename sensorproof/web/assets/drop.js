// Sends the plans that are chosen or dropped to the server, which keeps them in the study's folder.
export default {
  props: { accept: String },
  emits: ["received", "refused"],
  data: () => ({ over: false, sending: false }),
  template: `
    <label class="drop" :class="{ over }">
      <b>{{ sending ? "Sending…" : "Drop a floor plan here" }}</b>
      <span>DXF, GeoJSON, IMDF, PDF, SVG, a picture, or a robot's map with its YAML</span>
      <input type="file" multiple :accept="accept" aria-label="Choose a floor plan"
             @change="send([...$event.target.files]); $event.target.value = ''">
    </label>`,
  mounted() {
    this.listening = new AbortController();
    const on = (name, handle) => window.addEventListener(name, (event) => {
      event.preventDefault();
      this.over = name === "dragover";
      handle?.(event);
    }, { signal: this.listening.signal });
    on("dragover");
    on("dragleave");
    on("drop", (event) => this.send([...event.dataTransfer.files]));
  },
  unmounted() {
    this.listening.abort();
  },
  methods: {
    async send(files) {
      const names = [];
      this.sending = true;
      try {
        for (const file of files) {
          const address = `/plan?name=${encodeURIComponent(file.name)}`;
          const answer = await fetch(address, { method: "PUT", body: file });
          if (!answer.ok) throw new Error(await answer.text());
          names.push(await answer.text());
        }
        if (names.length) this.$emit("received", { names });
      } catch (error) {
        this.$emit("refused", { message: error.message });
      } finally {
        this.sending = false;
      }
    },
  },
};
