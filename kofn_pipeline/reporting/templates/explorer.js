// Each .explorer holds its rows as JSON. Users' text only ever becomes text nodes.
"use strict";
(() => {
  const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"];
  const MOST_CHOICES = 30;
  const TABLE_ROWS = 100;

  function element(parent, tag, text = "") {
    const child = parent.appendChild(document.createElement(tag));
    child.textContent = text;
    return child;
  }

  function shown(value) {
    if (value === null) return "";
    if (typeof value !== "number" || Number.isInteger(value)) return String(value);
    const short = Number(value.toPrecision(6));
    if (short === 1) return String(value);
    return Math.abs(short) < 1e-4 ? short.toExponential() : String(short);
  }

  function compare(a, b) {
    return (a === null) - (b === null) || (a > b) - (a < b);
  }

  function prepared(column) {
    // JSON holds an infinity as text.
    const number = (value) => (typeof value === "string" ? Number(value.replace("inf", "Infinity")) : value);
    const values = column.numeric ? column.values.map(number) : column.values;
    return { ...column, values, distinct: [...new Set(values)].sort(compare) };
  }

  function menu(parent, label, options, chosen) {
    const select = element(element(parent, "label", label), "select");
    options.forEach((text) => element(select, "option", text));
    select.selectedIndex = Math.max(chosen, 0);
    return select;
  }

  // Returns the test that a row must pass.
  function filterFor(parent, column) {
    if (column.distinct.length <= MOST_CHOICES) {
      const select = menu(parent, column.label, ["all", ...column.distinct.map(shown)], 0);
      return (row) => !select.selectedIndex || column.values[row] === column.distinct[select.selectedIndex - 1];
    }
    const label = element(parent, "label", column.label);
    const box = (hint) => Object.assign(element(label, "input"), { placeholder: hint, size: 7 });
    if (!column.numeric) {
      const part = box("contains");
      return (row) => shown(column.values[row]).includes(part.value);
    }
    const ends = [box("from"), box("to")];
    ends.forEach((end) => Object.assign(end, { type: "number", step: "any" }));
    return (row) => {
      const value = column.values[row] ?? NaN;
      return (ends[0].value === "" || value >= +ends[0].value) && (ends[1].value === "" || value <= +ends[1].value);
    };
  }

  function scaleOf(column, rows) {
    if (!column.numeric) {
      const labels = column.distinct.map(shown);
      return { range: new Bokeh.FactorRange({ factors: [...new Set(labels)] }), type: "auto", place: shown };
    }
    const finite = rows.map((row) => column.values[row]).filter(Number.isFinite).sort(compare);
    const [low, middle, high] = [finite[0], finite[finite.length >> 1], finite.at(-1)];
    const isLog = low > 0 && high > 300 * low && middle < high / 8;
    return { range: new Bokeh.DataRange1d(), type: isLog ? "log" : "linear", place: (v) => (Number.isFinite(v) ? v : NaN) };
  }

  function chart(columns, rows, x, y, colourOf) {
    const [across, up] = [scaleOf(x, rows), scaleOf(y, rows)];
    const data = {
      x: rows.map((row) => across.place(x.values[row])),
      y: rows.map((row) => up.place(y.values[row])),
      colour: rows.map(colourOf),
    };
    const told = columns.filter((column) => !column.output || column === x || column === y);
    told.forEach((column, i) => (data[`c${i}`] = rows.map((row) => shown(column.values[row]))));
    const figure = Bokeh.Plotting.figure({
      height: 360, sizing_mode: "stretch_width", tools: "box_zoom,reset", toolbar_location: "above",
      x_range: across.range, y_range: up.range, x_axis_type: across.type, y_axis_type: up.type,
    });
    figure.toolbar.logo = null;
    figure.toolbar.active_drag = null; // so that a finger scrolls the page
    figure.below[0].axis_label = new Bokeh.PlainText({ text: x.label });
    figure.left[0].axis_label = new Bokeh.PlainText({ text: y.label });
    for (const axis of [figure.below[0], figure.left[0]]) {
      axis.major_label_policy = new Bokeh.NoOverlap();
      if (axis.formatter.type === "BasicTickFormatter") axis.formatter.power_limit_high = 8;
    }
    figure.scatter({ field: "x" }, { field: "y" }, {
      source: new Bokeh.ColumnDataSource({ data }), color: { field: "colour" }, size: rows.length > 500 ? 4 : 8, alpha: 0.8,
    });
    figure.add_tools(new Bokeh.HoverTool({ tooltips: told.map((column, i) => [column.label, `@c${i}`]), limit: 1 }));
    return figure;
  }

  function csvOf(columns, rows) {
    // A spreadsheet would run text that starts like a formula.
    const quoted = (text) => `"${text.replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"`;
    const cell = (value) => (typeof value === "string" ? quoted(value) : String(value ?? "").replace("Infinity", "inf"));
    const lines = [columns.map((column) => column.name), ...rows.map((row) => columns.map((column) => column.values[row]))];
    return lines.map((line) => line.map(cell).join(",") + "\n").join("");
  }

  class Explorer {
    constructor(root) {
      const data = JSON.parse(root.querySelector("script").textContent);
      this.study = data.study;
      this.columns = data.columns.map(prepared);
      this.order = null;
      this.addControls(root);
      this.key = element(root, "p");
      this.chart = element(root, "div");
      this.chart.className = "chart";
      const line = element(root, "p");
      this.count = element(line, "span");
      element(line, "button", "Download CSV").addEventListener("click", () => this.download());
      const frame = element(root, "div");
      frame.className = "scroll tall";
      this.addTable(element(frame, "table"));
      this.update();
    }

    addControls(root) {
      const columns = this.columns;
      const labels = columns.map((column) => column.label);
      const inputs = columns.filter((column) => !column.output && column.name !== "error" && column.name !== "draw");
      inputs.sort((a, b) => b.distinct.length - a.distinct.length);
      this.groups = columns.filter((column) => column.distinct.length > 1 && column.distinct.length <= COLOURS.length);
      const axes = element(root, "div");
      const filters = element(root, "div");
      this.x = menu(axes, "x axis", labels, columns.indexOf(inputs[0]));
      this.y = menu(axes, "y axis", labels, columns.findIndex((c) => c.output && c.numeric && c.distinct.length > 1));
      const by = this.groups.findIndex((column) => inputs.indexOf(column) > 0);
      this.by = menu(axes, "Colour", ["none", ...this.groups.map((column) => column.label)], by + 1);
      this.tests = columns
        .filter((column) => column.distinct.length > 1 && !column.name.startsWith("sensitivity_"))
        .map((column) => filterFor(filters, column));
      for (const group of [axes, filters]) {
        group.className = "controls";
        group.addEventListener("change", () => this.update());
      }
    }

    addTable(table) {
      const head = element(element(table, "thead"), "tr");
      for (const column of this.columns) {
        const cell = element(head, "th");
        element(cell, "button", column.label);
        cell.addEventListener("click", () => {
          this.order = { column, sign: cell.ariaSort === "ascending" ? -1 : 1 };
          [...head.children].forEach((other) => (other.ariaSort = null));
          cell.ariaSort = this.order.sign > 0 ? "ascending" : "descending";
          this.fillTable();
        });
      }
      this.body = element(table, "tbody");
    }

    update() {
      this.rows = [...this.columns[0].values.keys()].filter((row) => this.tests.every((test) => test(row)));
      this.fillTable();
      const group = this.groups[this.by.selectedIndex - 1];
      this.key.replaceChildren();
      group?.distinct.forEach((value, i) => {
        element(this.key, "span", "● ").style.color = COLOURS[i];
        element(this.key, "span", `${shown(value)}  `);
      });
      const colourOf = (row) => COLOURS[group ? group.distinct.indexOf(group.values[row]) : 0];
      const [x, y] = [this.x, this.y].map((select) => this.columns[select.selectedIndex]);
      const rows = this.rows;
      // One after the other, since drawing takes a moment.
      this.drawn = Promise.resolve(this.drawn).then((view) => {
        view?.remove();
        return rows.length ? Bokeh.Plotting.show(chart(this.columns, rows, x, y, colourOf), this.chart) : null;
      });
    }

    fillTable() {
      if (this.order) {
        const { column: { values }, sign } = this.order;
        this.rows = [...this.rows].sort((a, b) => (values[a] === null) - (values[b] === null) || sign * compare(values[a], values[b]));
      }
      const listed = this.rows.length > TABLE_ROWS ? `, of which the first ${TABLE_ROWS} are listed` : "";
      this.count.textContent = `${this.rows.length} rows${listed}. `;
      this.body.replaceChildren();
      for (const row of this.rows.slice(0, TABLE_ROWS)) {
        const line = element(this.body, "tr");
        this.columns.forEach((column) => element(line, "td", shown(column.values[row])));
      }
    }

    download() {
      const link = document.createElement("a");
      link.href = URL.createObjectURL(new Blob([csvOf(this.columns, this.rows)], { type: "text/csv" }));
      link.download = `${this.study}.csv`;
      link.click();
    }
  }

  for (const details of document.querySelectorAll("details.explorer")) {
    let explorer = null;
    const start = () => (explorer ??= details.open ? new Explorer(details) : null);
    details.hidden = false;
    details.addEventListener("toggle", start);
    start();
  }
})();
