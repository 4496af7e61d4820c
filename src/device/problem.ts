/** Where something is written. Lines and columns count from 1. */
export interface Place {
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
}

/** A mistake in a user's file. The message gives the cause and, where there is one, the likely mend. */
export interface Problem {
  readonly place?: Place;
  readonly message: string;
}

/** `heater.yaml:21:9: unknown state "heatng"; did you mean "heating"?` */
export function formatProblem({ place, message }: Problem): string {
  if (place === undefined) return message;
  return `${[place.file, place.line, place.column].filter((part) => part !== undefined).join(':')}: ${message}`;
}
