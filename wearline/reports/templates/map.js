// Zoom and pan for the map. Without this script the map still shows, and its views and sites still open.
"use strict";
{
  const map = document.querySelector(".map");
  const EARTH_RADIUS = 6378137, WORLD = 2 * Math.PI * EARTH_RADIUS;
  const TILE_PIXELS = 256, DEEPEST_TILES = 18;
  const FINEST_METRES_PER_PIXEL = 0.5, PIN_PIXELS = 24, LETTER_PIXELS = 7, MOST_PINS = 20;
  // A pointer that moves further than this is dragging the map, and not clicking a site.
  const CLICK_PIXELS = 4;
  const numbers = (text) => text.split(" ").map(Number);
  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

  for (const panel of map.querySelectorAll(".map-panel")) {
    const ground = panel.querySelector(".map-ground"), bar = panel.querySelector(".map-scale");
    const [, , width, height] = numbers(ground.getAttribute("viewBox"));
    const [west, north] = numbers(panel.dataset.corner), unit = Number(panel.dataset.unit);
    const [fullWidth, fullHeight] = numbers(panel.dataset.content);
    const pins = [...panel.querySelector(".map-pins").children].map((pin) => [pin, ...numbers(pin.dataset.at)]);
    const pen = Number(panel.style.getPropertyValue("--pen"));
    const pointers = new Map(), tiles = new Map();
    // The view: its centre in the panel's units, and its magnification.
    let x = width / 2, y = height / 2, zoom = 1, dragged = 0;

    const unitsPerPixel = () => Math.max(fullWidth / panel.clientWidth, fullHeight / panel.clientHeight) / zoom;

    const draw = () => {
      const size = unitsPerPixel(), wide = panel.clientWidth, high = panel.clientHeight;
      x = zoom > 1 ? clamp(x, 0, width) : width / 2;
      y = zoom > 1 ? clamp(y, 0, height) : height / 2;
      const left = x - (wide * size) / 2, top = y - (high * size) / 2;
      ground.setAttribute("viewBox", `${left} ${top} ${wide * size} ${high * size}`);
      panel.classList.toggle("map-zoomed", zoom > 1);
      ground.style.setProperty("--pen", Math.min(pen * Math.sqrt(zoom), 1));
      placePins((across) => (across - left) / size, (down) => (down - top) / size, wide, high);
      drawScale(wide * size);
      if (map.dataset.tiles) drawTiles(left, top, wide * size, high * size, size);
    };

    // Pins come in order of rank, so a better one hides those that it would overlap.
    const placePins = (toLeft, toTop, wide, high) => {
      const shown = [], counts = { A: 0, SPAN: 0 };
      for (const [pin, across, down] of pins) {
        const left = toLeft(across), top = toTop(down), middle = top + (pin.href ? -17 : 16);
        const half = Math.max(PIN_PIXELS, LETTER_PIXELS * pin.textContent.length + 10) / 2;
        const overlaps = ([l, m, h]) => Math.abs(l - left) < h + half && Math.abs(m - middle) < PIN_PIXELS;
        const isOutside = left < 0 || left > wide || top < 0 || top > high;
        pin.hidden = isOutside || counts[pin.tagName] >= MOST_PINS || shown.some(overlaps);
        if (pin.hidden) continue;
        counts[pin.tagName]++;
        shown.push([left, middle, half]);
        // In shares of the panel, which has another size on paper.
        Object.assign(pin.style, { left: `${(100 * left) / wide}%`, top: `${(100 * top) / high}%` });
      }
    };

    // Web Mercator stretches lengths by the hyperbolic cosine of the northing over the Earth's radius.
    const drawScale = (wide) => {
      const name = map.dataset.distance, metres = (wide * unit) / Math.cosh((north - y * unit) / EARTH_RADIUS);
      const room = metres / (name === "mi" ? 1609.344 : 1000) / 4, power = 10 ** Math.floor(Math.log10(room));
      const length = power * [5, 2, 1].find((step) => step * power <= room);
      bar.style.width = `${(25 * length) / room}%`;
      bar.textContent = `${length.toLocaleString(document.documentElement.lang)}\u00a0${name}`;
    };

    const drawTiles = (left, top, wide, high, size) => {
      const level = clamp(Math.round(Math.log2(WORLD / (size * unit * TILE_PIXELS))), 0, DEEPEST_TILES);
      const side = WORLD / 2 ** level / unit, x0 = (-WORLD / 2 - west) / unit, y0 = (north - WORLD / 2) / unit;
      const index = (at) => clamp(Math.floor(at / side), 0, 2 ** level - 1), unwanted = new Set(tiles.keys());
      for (let i = index(left - x0); i <= index(left + wide - x0); i++) {
        for (let j = index(top - y0); j <= index(top + high - y0); j++) {
          const href = map.dataset.tiles.replace("{z}", level).replace("{x}", i).replace("{y}", j);
          if (unwanted.delete(href)) continue;
          const tile = document.createElementNS(ground.namespaceURI, "image");
          const attributes = { href, x: x0 + i * side, y: y0 + j * side, width: side, height: side };
          for (const [name, value] of Object.entries(attributes)) tile.setAttribute(name, value);
          tiles.set(href, ground.querySelector(".map-tiles").appendChild(tile));
        }
      }
      for (const href of unwanted) {
        tiles.get(href).remove();
        tiles.delete(href);
      }
    };

    // The place under `at`, a pointer or an event, stays where it is. Without one, the centre does.
    const zoomBy = (factor, at) => {
      const before = unitsPerPixel(), box = panel.getBoundingClientRect();
      zoom = clamp(zoom * factor, 1, Math.max((before * zoom * unit) / FINEST_METRES_PER_PIXEL, 1));
      if (at) {
        x += (at.clientX - box.left - box.width / 2) * (before - unitsPerPixel());
        y += (at.clientY - box.top - box.height / 2) * (before - unitsPerPixel());
      }
      draw();
    };

    panel.addEventListener("pointerdown", (event) => {
      pointers.set(event.pointerId, event);
      dragged = 0;
    });
    addEventListener("pointermove", (event) => {
      const last = pointers.get(event.pointerId);
      if (!last) return;
      const other = [...pointers.values()].find((one) => one !== last);
      const from = (one, to) => Math.hypot(to.clientX - one.clientX, to.clientY - one.clientY);
      pointers.set(event.pointerId, event);
      dragged += from(last, event);
      if (other) return zoomBy(from(other, event) / (from(other, last) || 1), other);
      x -= (event.clientX - last.clientX) * unitsPerPixel();
      y -= (event.clientY - last.clientY) * unitsPerPixel();
      draw();
    });
    for (const name of ["pointerup", "pointercancel"]) {
      addEventListener(name, (event) => pointers.delete(event.pointerId));
    }
    panel.addEventListener("click", (event) => {
      if (event.detail && dragged > CLICK_PIXELS) event.preventDefault();
      else if (event.target.dataset.zoom) zoomBy(Number(event.target.dataset.zoom));
    });
    panel.addEventListener("dblclick", (event) => event.target.dataset.zoom || zoomBy(2, event));
    panel.addEventListener("dragstart", (event) => event.preventDefault());
    // The wheel scrolls the page as usual, unless Ctrl is held or the map is already zoomed.
    panel.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && zoom === 1) return;
      event.preventDefault();
      zoomBy(2 ** clamp(-event.deltaY / 200, -1, 1), event);
    }, { passive: false });

    panel.classList.add("map-live");
    panel.querySelector(".map-zoom").hidden = false;
    new ResizeObserver(draw).observe(panel);
  }

  addEventListener("hashchange", () => {
    for (const link of map.querySelectorAll(".map-panel a")) {
      link.classList.toggle("map-chosen", link.getAttribute("href") === location.hash);
    }
  });
}
