/**
 * Publishes `count` QoS 1 events with `inFlight` of them unanswered at a time. `check` gets each state, and must throw for
 * a wrong one. Resolves to the milliseconds that each round trip took, and that all of them took.
 */
export function pump(connection, { count, inFlight, topicOf, payload, check }) {
  return new Promise((resolve, reject) => {
    const sentAt = new Float64Array(count);
    const trips = [];
    const began = performance.now();
    let sent = 0;
    const send = () => {
      sentAt[sent] = performance.now();
      connection.publish(topicOf(sent++), payload, { qos: 1 });
    };
    const patience = setTimeout(() => reject(new Error(`only ${trips.length} of ${count} states came`)), 300_000);
    const listener = (topic, message) => {
      try {
        if (check(JSON.parse(message), topic) === 'skip') return;
      } catch (error) {
        reject(error);
      }
      trips.push(performance.now() - sentAt[trips.length]);
      if (sent < count) send();
      if (trips.length < count) return;
      clearTimeout(patience);
      connection.off('message', listener);
      resolve({ trips, elapsed: performance.now() - began });
    };
    connection.on('message', listener);
    while (sent < Math.min(inFlight, count)) send();
  });
}
