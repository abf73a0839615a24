// Draws the live trend on a canvas, which keeps the frame rate whatever the machine.
(() => {
  lab.Signal = class {
    constructor({ x, y }) {
      this.t = lab.decode(x);
      this.y = lab.decode(y);
    }

    // The last point at or before a time.
    indexAt(time) {
      let [low, high] = [0, this.t.length - 1];
      while (low < high) {
        const middle = (low + high + 1) >> 1;
        if (this.t[middle] <= time) low = middle;
        else high = middle - 1;
      }
      return low;
    }

    at(time) {
      const k = this.indexAt(time);
      if (k + 1 === this.t.length || time <= this.t[k]) return this.y[k];
      return this.y[k] + ((this.y[k + 1] - this.y[k]) * (time - this.t[k])) / (this.t[k + 1] - this.t[k]);
    }

    between(from, to) {
      const points = [[from, this.at(from)]];
      for (let k = this.indexAt(from) + 1, last = this.indexAt(to); k <= last; k++) points.push([this.t[k], this.y[k]]);
      points.push([to, this.at(to)]);
      return points;
    }

    // These points take the place of all up to the last of them.
    beginWith(points) {
      const [time] = points.at(-1);
      const [first, joint] = [this.indexAt(time) + 1, this.at(time)];
      this.t = [...points.map(([t]) => t), time, ...this.t.slice(first)];
      this.y = [...points.map(([, y]) => y), joint, ...this.y.slice(first)];
    }
  };

  lab.rounded = (value, digits = 4) => String(Number(value.toPrecision(digits)));

  function ticks(low, high, wanted) {
    const power = 10 ** Math.floor(Math.log10((high - low) / wanted));
    const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (power * factor) <= wanted);
    const first = Math.ceil(low / step);
    return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => (first + k) * step);
  }

  lab.Trend = class {
    constructor(canvas) {
      this.canvas = canvas;
      this.ranges = [];
    }

    // The scale widens at once and narrows gently.
    range(index, lines, leastSpan) {
      let [low, high] = [Infinity, -Infinity];
      for (const [, y] of lines.flatMap((line) => line.points)) [low, high] = [Math.min(low, y), Math.max(high, y)];
      const pad = 0.12 * (high - low) + Math.max(leastSpan - (high - low), 0) / 2;
      const old = this.ranges[index] ?? [low - pad, high + pad];
      const eased = (from, to) => from + 0.05 * (to - from);
      return (this.ranges[index] = [Math.min(low - pad, eased(old[0], low - pad)), Math.max(high + pad, eased(old[1], high + pad))]);
    }

    draw({ from, to, now, clockOffset, unit: [unit, seconds], bands, panels }) {
      const { canvas } = this;
      const style = getComputedStyle(canvas);
      const colour = (name) => style.getPropertyValue(`--${name}`);
      const [width, height, ratio] = [canvas.clientWidth, canvas.clientHeight, devicePixelRatio];
      if (canvas.width !== Math.round(width * ratio) || canvas.height !== Math.round(height * ratio)) {
        [canvas.width, canvas.height] = [Math.round(width * ratio), Math.round(height * ratio)];
      }
      const pen = canvas.getContext("2d");
      const em = parseFloat(style.fontSize);
      pen.setTransform(ratio, 0, 0, ratio, 0, 0);
      pen.clearRect(0, 0, width, height);
      pen.font = `${em}px ${style.fontFamily}`;
      pen.lineJoin = "round";

      const [left, right] = [4.2 * em, width - em];
      const x = (time) => left + ((right - left) * (time - from)) / (to - from);
      const write = (text, atX, atY, align, name = "ink") => {
        [pen.fillStyle, pen.textAlign] = [colour(name), align];
        pen.fillText(text, atX, atY);
      };
      const rule = (...box) => {
        pen.fillStyle = colour("line");
        pen.fillRect(...box);
      };
      const times = ticks((from + clockOffset) / seconds, (to + clockOffset) / seconds, width / (7 * em)).map((tick) => tick * seconds - clockOffset);
      let bottom = 0;
      panels.forEach(({ height: own, lines, leastSpan, limits = [] }, index) => {
        const top = bottom + 1.9 * em;
        bottom += (own / panels.reduce((sum, panel) => sum + panel.height, 0)) * (height - 2.8 * em);
        const [low, high] = this.range(index, lines, leastSpan);
        const y = (value) => bottom - ((bottom - top) * (value - low)) / (high - low);
        pen.fillStyle = colour("tuning");
        for (const [start, end] of bands) {
          const [a, b] = [x(Math.max(start, from)), x(Math.min(end, now))];
          if (b > a) pen.fillRect(a, top, b - a, bottom - top);
        }
        for (const time of times) rule(x(time), top, 1, bottom - top);
        for (const value of ticks(low, high, Math.max((bottom - top) / (1.9 * em), 3))) {
          rule(left, y(value), right - left, 1);
          write(lab.rounded(value, 6), left - 0.4 * em, y(value) + 0.35 * em, "right");
        }
        for (const limit of limits.filter((each) => low < each && each < high)) {
          write("limit", right, y(limit) - 0.3 * em, "right", "soft");
          for (let at = left; at < right; at += 5) pen.fillRect(at, y(limit), 2, 1);
        }
        const legendWidth = lines.reduce((sum, { label }) => sum + pen.measureText(label).width + 2.6 * em, -1.3 * em);
        let legendX = Math.max(Math.min(left, width - legendWidth), 0);
        for (const { points, name, label, dashed } of lines) {
          write(dashed ? "┅" : "━", legendX, top - 0.5 * em, "left", name);
          write(label, legendX + 1.3 * em, top - 0.5 * em, "left");
          legendX += pen.measureText(label).width + 2.6 * em;
          pen.beginPath();
          for (const [time, value] of points) pen.lineTo(x(time), y(value));
          pen.setLineDash(dashed ? [7, 5] : []);
          pen.lineWidth = (dashed ? 1.4 : 2) * (lab.look.projector ? 1.8 : 1);
          pen.strokeStyle = colour(name);
          pen.stroke();
        }
      });
      for (const time of times) write(lab.rounded((time + clockOffset) / seconds, 6), x(time), bottom + 1.25 * em, "center");
      write(`time (${unit})`, (left + right) / 2, bottom + 2.5 * em, "center");
    }
  };
})();
