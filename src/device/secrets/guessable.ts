/** docs/how-to/editing.md states it. */
const GUESSABLE_BELOW = 12;

/**
 * Whether its value could be found by trying. To mask or refuse a text for holding such a value confirms the guess, and
 * one text can hold every PIN there is.
 */
export const isGuessable = (value: string): boolean => value.trim().length < GUESSABLE_BELOW;

/** Whether there are few enough like it to try them all. */
export const isLikePin = (value: string): boolean => isGuessable(value) && /^(\d*|.{0,5})$/s.test(value.trim());
