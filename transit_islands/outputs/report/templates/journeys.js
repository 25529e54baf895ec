const LONGEST_SECONDS = 7200;
const NEVER = 2 ** 30;

async function unpacked(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Int32Array(await new Response(stream).arrayBuffer());
}

/** The walks of a city. A place is { kind, number }, and its kind is "from", "to" or "stop". */
class Walks {
  static async of(data) {
    const walks = Object.assign(new Walks(), { data, onFoot: await unpacked(data.onFoot) });
    for (const [kind, text] of Object.entries(data.walks)) {
      const [numbers, count] = [await unpacked(text), (data[kind] ?? data.stops).xy.length];
      const total = (numbers.length - count) / 2;
      let end = count;
      walks[kind] = Array.from(numbers.subarray(0, count), (size) => {
        end += size;
        return {
          stops: numbers.subarray(end - size, end),
          seconds: numbers.subarray(total + end - size, total + end),
        };
      });
    }
    return walks;
  }

  near({ kind, number }) {
    return this[kind][number];
  }

  /** Returns a function that gives the seconds on foot to a place. From or to a stop, that is by way of stops. */
  onFootFrom(from) {
    const toStop = new Int32Array(this.stop.length).fill(NEVER);
    const first = this.near(from);
    first.stops.forEach((stop, k) => {
      const { stops, seconds } = this.stop[stop];
      stops.forEach((other, j) => (toStop[other] = Math.min(toStop[other], first.seconds[k] + seconds[j])));
    });
    return (to) => {
      if (from.kind === "from" && to.kind === "to")
        return this.onFoot[from.number * this.to.length + to.number];
      const { stops, seconds } = this.near(to);
      return stops.reduce((least, stop, k) => Math.min(least, toStop[stop] + seconds[k]), LONGEST_SECONDS);
    };
  }
}

/** Finds earliest arrivals by the connection scan, with the walks and the rules of the timetable check. */
class Router {
  static async of(network, walks) {
    const [steps, connections] = [await unpacked(network.times), []];
    let [at, time, trip] = [0, 0, 0];
    for (const pattern of network.patterns) {
      const { stops, boards, alights } = pattern;
      for (let k = 0; k < pattern.trips; k++, trip++) {
        for (let visit = 0; visit < stops.length; visit++) {
          const [departure, arrival] = [time, time + steps[at++]];
          time = arrival + steps[at++];
          if (!visit || departure < atlas.moments[0]) continue;
          const [from, to] = [boards[visit - 1] ? stops[visit - 1] : -1, alights[visit] ? stops[visit] : -1];
          connections.push({ trip, pattern, visit, from, to, departure, arrival });
        }
      }
    }
    connections.sort((a, b) => a.departure - b.departure);
    const columns = ["trip", "from", "to", "departure", "arrival"].map((name) =>
      Int32Array.from(connections, (one) => one[name]),
    );
    return Object.assign(new Router(), { walks, connections, columns, trips: trip });
  }

  /** Returns the mean seconds to each of some places, and those from each moment to the first. */
  times(from, places) {
    const [ready, arrived] = [0, 1].map(() => new Int32Array(this.walks.stop.length).fill(NEVER));
    const [onFoot, ends] = [places.map(this.walks.onFootFrom(from)), places.map((to) => this.walks.near(to))];
    const [means, byMoment] = [new Float64Array(places.length), new Map()];
    // Whoever sets out earlier can wait, so each moment starts from the arrivals of the later ones.
    for (const moment of atlas.moments.toReversed()) {
      const start = this.walks.near(from);
      start.stops.forEach((stop, k) => (ready[stop] = Math.min(ready[stop], moment + start.seconds[k])));
      this.#scan(ready, arrived, moment);
      ends.forEach(({ stops, seconds }, place) => {
        let least = onFoot[place];
        for (let k = 0; k < stops.length; k++)
          least = Math.min(least, arrived[stops[k]] + seconds[k] - moment);
        means[place] += least / atlas.moments.length;
        if (!place) byMoment.set(moment, least);
      });
    }
    return { means, byMoment, onFoot: onFoot[0] };
  }

  #scan(ready, arrived, moment) {
    const [[trip, from, to, departure, arrival], isAboard] = [this.columns, new Uint8Array(this.trips)];
    for (
      let c = departure.findIndex((time) => time >= moment);
      c < trip.length && departure[c] < moment + LONGEST_SECONDS;
      c++
    ) {
      if (!isAboard[trip[c]] && (from[c] < 0 || ready[from[c]] > departure[c])) continue;
      isAboard[trip[c]] = 1;
      if (to[c] < 0 || arrival[c] >= arrived[to[c]]) continue;
      arrived[to[c]] = arrival[c];
      const { stops, seconds } = this.walks.stop[to[c]];
      for (let k = 0; k < stops.length; k++)
        ready[stops[k]] = Math.min(ready[stops[k]], arrival[c] + seconds[k]);
    }
  }

  /**
   * Returns the rides of a journey that takes so many seconds, with the fewest buses. Each round
   * allows one bus more. A rider boards where they have walked least.
   */
  rides(from, to, moment, seconds) {
    const [start, end] = [from, to].map((place) => this.walks.near(place));
    const lastWalks = new Map(Array.from(end.stops, (stop, k) => [stop, end.seconds[k]]));
    let ready = [];
    start.stops.forEach(
      (stop, k) =>
        (ready[stop] = { time: moment + start.seconds[k], walk: start.seconds[k], walked: start.seconds[k] }),
    );
    for (let round = 0; round < 20; round++) {
      const [next, boarded] = [[...ready], []];
      let best = null;
      for (const off of this.connections) {
        if (off.departure > moment + seconds) break;
        const waiting = ready[off.from];
        if (waiting?.time <= off.departure && !(boarded[off.trip]?.before.walked <= waiting.walked))
          boarded[off.trip] = { on: off, before: waiting };
        if (!boarded[off.trip] || off.to < 0) continue;
        const after = (walk) => ({
          ...boarded[off.trip],
          off,
          walk,
          time: off.arrival + walk,
          walked: boarded[off.trip].before.walked + walk,
        });
        if (off.arrival + lastWalks.get(off.to) <= moment + seconds)
          best = [best, after(lastWalks.get(off.to))].reduce((a, b) => (a?.walked <= b.walked ? a : b));
        const { stops, seconds: walks } = this.walks.stop[off.to];
        for (let k = 0; k < stops.length; k++)
          if (!(next[stops[k]]?.time <= off.arrival + walks[k])) next[stops[k]] = after(walks[k]);
      }
      const rides = [];
      for (let ride = best; ride?.on; ride = ride.before) rides.unshift(ride);
      if (best) return rides;
      ready = next;
    }
    return [];
  }
}

/** A network's router is made once for each city, and only when a trip is asked for. */
function routerOf(network) {
  const data = city();
  data.unpacked ??= Walks.of(data);
  data.routers ??= new Map();
  if (!data.routers.has(network))
    data.routers.set(
      network,
      data.unpacked.then((walks) => Router.of(network, walks)),
    );
  return data.routers.get(network);
}
