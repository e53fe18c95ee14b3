(() => {
  const section = document.getElementById("replay");
  const part = (selector) => section.querySelector(selector);
  const data = JSON.parse(part("script").textContent);
  const [canvas, menu, button, slider, readout] =
    ["canvas", "select", "button", "input", "output"].map(part);
  const pen = canvas.getContext("2d");
  const MARGIN = 18, INK = "#1c2430", ALARM = "#c2410c";
  let film, project, timer = null;

  function layOut() {
    const width = canvas.clientWidth || 600;
    let height = 110;
    if (data.ends) {
      const [start, end] = data.ends;
      project = ([x], lane = 0) =>
        [MARGIN + (x - start) / (end - start) * (width - 2 * MARGIN), 48 + 9 * lane];
    } else {
      const outline = data.floor ? data.floor.outline.flat(2) : [];
      const places = [...data.sensors, ...outline, ...film.truth.flat()].filter(Boolean);
      const [[left, right], [bottom, top]] = [0, 1].map((axis) => places.reduce(
        ([low, high], place) => [Math.min(low, place[axis]), Math.max(high, place[axis])],
        [Infinity, -Infinity]));
      const scale = Math.min((width - 2 * MARGIN) / (right - left || 1), 460 / (top - bottom || 1));
      height = (top - bottom) * scale + 2 * MARGIN;
      project = ([x, y]) =>
        [width / 2 + (x - (left + right) / 2) * scale, MARGIN + (top - y) * scale];
    }
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    pen.scale(devicePixelRatio, devicePixelRatio);
  }

  function trace(lines) {
    pen.beginPath();
    for (const line of lines) line.forEach((at, step) => pen[step ? "lineTo" : "moveTo"](...at));
  }

  function stroke(colour, width) {
    pen.strokeStyle = colour;
    pen.lineWidth = width;
    pen.stroke();
  }

  function fill(colour) {
    pen.fillStyle = colour;
    pen.fill("evenodd");
  }

  function drawGround() {
    const projected = (lines) => lines.map((line) => line.map((place) => project(place)));
    if (data.ends) {
      trace([data.ends.map((x) => project([x], 2))]);
      stroke("#eef1f4", 52);
    } else if (data.floor) {
      trace(projected(data.floor.walkable.flat()));
      fill("#eef1f4");
      trace(projected([...data.floor.outline.flat(), ...data.floor.walls]));
      stroke("#9aa4b1", 1);
    }
  }

  function drawSensor(place, state) {
    const [x, y] = project(place, -2.5);
    if (state === "d") {
      trace([[[x - 5, y - 5], [x + 5, y + 5]], [[x - 5, y + 5], [x + 5, y - 5]]]);
      stroke(INK, 2.5);
    } else if (state === "f") {
      trace([[[x, y - 7], [x + 7, y + 5], [x - 7, y + 5]]]);
      fill(ALARM);
    } else {
      trace([[[x - 5, y - 5], [x + 5, y - 5], [x + 5, y + 5], [x - 5, y + 5]]]);
      fill(data.colour);
    }
  }

  function drawTarget(frame, target) {
    const at = project(film.truth[frame][target], target % 5);
    const believed = film.estimate && film.estimate[frame][target];
    if (believed) {
      trace([[at, project(believed)]]);
      stroke("#6b7684", 1);
    }
    pen.beginPath();
    pen.arc(...at, 3.5, 0, 2 * Math.PI);
    if (film.served[frame][target]) fill(INK);
    else stroke(ALARM, 1.5);
  }

  function clock(seconds) {
    const whole = Math.floor(seconds), days = Math.floor(whole / 86400);
    return (days ? `${days} d ` : "") + new Date(whole * 1000).toISOString().slice(11, 19);
  }

  function draw() {
    const frame = Number(slider.value), states = film.states[frame];
    pen.clearRect(0, 0, canvas.width / devicePixelRatio, canvas.height / devicePixelRatio);
    drawGround();
    data.sensors.forEach((place, sensor) => drawSensor(place, states[sensor]));
    film.truth[frame].forEach((place, target) => place && drawTarget(frame, target));
    const working = states.split("w").length - 1;
    readout.value = `${clock(film.times[frame])}, ${working} of ${states.length} sensors working`;
  }

  function show() {
    film = data.films[menu.selectedIndex];
    slider.max = film.times.length - 1;
    button.disabled = slider.disabled = film.times.length < 2;
    layOut();
    draw();
  }

  button.onclick = () => {
    timer = timer ? clearInterval(timer) : setInterval(() => {
      slider.value = (Number(slider.value) + 1) % film.times.length;
      draw();
    }, 110);
    button.textContent = timer ? "Pause" : "Play";
  };
  slider.oninput = draw;
  menu.onchange = show;
  addEventListener("resize", show);
  show();
})();
