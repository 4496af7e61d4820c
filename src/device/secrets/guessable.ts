/** docs/editing.md states it. */
export const GUESSABLE_BELOW = 12;

/**
 * Whether its value could be found by trying. To mask or refuse a text for holding such a value confirms the guess, and
 * one text can hold every PIN there is.
 */
export const isGuessable = (value: string): boolean => value.trim().length < GUESSABLE_BELOW;
