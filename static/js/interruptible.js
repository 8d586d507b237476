// An interruption's page: a countdown on the server's clock, news of changes, and the cost of the kW typed.
// It only shows things. Whether an answer is in time is for the server to say, so no button is ever disabled.
(() => {
  const page = document.getElementById("interruption");
  if (!page?.hasAttribute("data-live")) return;

  // The device's own date may be wrong, so only its stopwatch is used. Counting from when a request left
  // errs toward less time, never more.
  const left = performance.getEntriesByType("navigation")[0]?.requestStart ?? 0;
  let offset = Number(page.dataset.now) - left;
  let sending = false;

  function tick() {
    for (const box of page.querySelectorAll("[data-deadline]")) {
      const seconds = Math.floor((Number(box.dataset.deadline) - offset - performance.now()) / 1000);
      const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
      const two = (n) => String(n).padStart(2, "0");
      const text = hours ? `${hours} h ${two(minutes)} min` : `${minutes} min ${two(seconds % 60)} s`;
      box.querySelector(".countdown").textContent = seconds < 0 ? page.dataset.over : text;
      box.classList.toggle("over", seconds < 0);
    }
  }

  async function check() {
    if (document.hidden || sending) return;
    try {
      const asked = performance.now();
      const reply = await fetch(`${location.pathname}?clock`, { cache: "no-store" });
      // Signed out: better to learn it now than when answering.
      if (reply.redirected && !sending) return location.assign(location.pathname);
      const clock = await reply.json();
      offset = clock.now - asked;
      // Leaving the page would cancel an answer that is on its way.
      if (clock.version !== page.dataset.version && !sending) location.replace(location.pathname);
    } catch {
      // Out of reach for now: keep counting, and ask again.
    }
  }

  function total(form, words) {
    let units = 0n;
    for (const hour of form.querySelectorAll("[data-price]")) {
      const typed = hour.querySelector("input[type=number]").value;
      const figure = /^(\d*)(?:\.(\d{0,3}))?$/.exec(typed);
      const watts = typed === "" ? form.dataset.watts : figure && figure[1] + (figure[2] ?? "").padEnd(3, "0");
      if (!watts || !hour.dataset.price) return "";
      units += BigInt(watts) * BigInt(hour.dataset.price) * BigInt(hour.dataset.quarters);
    }
    // Watts × millionths of a dollar per kWh × quarter hours.
    const dollar = 4_000_000_000n;
    const whole = ((units < 0n ? -units : units) + dollar / 2n) / dollar;
    return `${words} ${units < 0n ? "−" : ""}$${whole.toLocaleString("en-US")}`;
  }

  for (const form of page.querySelectorAll("form[data-watts]")) {
    const box = form.querySelector("[data-total]");
    const show = () => (box.textContent = total(form, box.dataset.total));
    form.addEventListener("input", show);
    show();
  }
  page.addEventListener("submit", () => (sending = true));
  addEventListener("pageshow", () => (sending = false));
  document.addEventListener("visibilitychange", check);
  setInterval(tick, 250);
  setInterval(check, 4000);
  tick();
})();
