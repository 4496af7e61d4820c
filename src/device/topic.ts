/** Control characters and non-characters, for which brokers drop the connection. */
const FORBIDDEN = /[\p{Cc}\p{Noncharacter_Code_Point}\p{Surrogate}]/u;
const UNSAFE_IN_LEVEL = /[/+#%\p{Cc}\p{Noncharacter_Code_Point}]/gu;
const PLAIN_LEVEL = /^[\w.:-]*$/;
const MAX_BYTES = 65_535;
/** Mosquitto drops the connection above 200, and aedes above 100. */
const MAX_LEVELS = 100;

/** Makes any text one topic level, by percent-encoding `/`, `+`, `#`, `%` and control characters. */
export function encodeLevel(text: string): string {
  if (PLAIN_LEVEL.test(text)) return text;
  return text.replace(/\p{Surrogate}/gu, '\uFFFD').replace(UNSAFE_IN_LEVEL, encodeURIComponent);
}

/** Undoes `encodeLevel`. A `%` that starts no escape stands for itself. */
export function decodeLevel(level: string): string {
  if (!level.includes('%')) return level;
  return level.replace(/(?:%[0-9a-f]{2})+/gi, (escapes) => {
    try {
      return decodeURIComponent(escapes);
    } catch {
      return escapes;
    }
  });
}

/** The filter for a pattern whose `#`, which stands for several levels, may have more levels after it. */
export const filterOf = (pattern: string): string => pattern.replace(/#.*/s, '#');

function textProblem(topic: string): string | undefined {
  if (topic === '') return 'is empty';
  if (FORBIDDEN.test(topic)) return 'holds a control character';
  if (Buffer.byteLength(topic) > MAX_BYTES) return `is longer than ${MAX_BYTES} bytes`;
  if (topic.length >= MAX_LEVELS && topic.split('/').length > MAX_LEVELS) return `has more than ${MAX_LEVELS} levels`;
  return undefined;
}

/** Why nothing can be published to `topic`, in words that follow "the topic". */
export function topicProblem(topic: string): string | undefined {
  return /[+#]/.test(topic) ? 'holds a wildcard (+ or #), which only a subscription may' : textProblem(topic);
}

/** Why `filter` cannot be subscribed to, in words that follow "the filter". */
export function filterProblem(filter: string): string | undefined {
  const levels = filter.split('/');
  if (levels[0] === '$share' || levels[0] === '$queue') {
    return 'is a shared subscription, which would give each message to only one of several clients; name the topic alone';
  }
  if (levels.some((level) => level.length > 1 && /[+#]/.test(level))) return 'has a wildcard that is not a whole level';
  if (levels.slice(0, -1).includes('#')) return 'has levels after #';
  return textProblem(filter);
}
