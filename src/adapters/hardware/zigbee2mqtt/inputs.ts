import { readingMeaning } from '../meaning.js';
import { equalTo, type HardwareOffer, textAt } from '../offer.js';
import { labelled, pairOf, valuesOf, wordsFor, type ZigbeeFeature } from './features.js';

const NOBODY = /^(none|absence|clear)$/i;

type InputPart = Pick<HardwareOffer, 'label' | 'type' | 'meaning' | 'unit' | 'minor'> & { readonly value: string };

/** The values that say open and closed, if it is about a door or a window. */
function openingOf({ name }: ZigbeeFeature, pair: readonly [unknown, unknown]): readonly unknown[] | undefined {
  // Some definitions have this pair the other way round. The message is the same: a contact is true when closed.
  if (/^(garage_door_)?contact$/.test(name)) return typeof pair[0] === 'boolean' ? [false, true] : undefined;
  if (!/^(window|door)(_open|_state)?$/.test(name)) return undefined;
  const open = pair.findIndex((value) => /^open/i.test(String(value)));
  return open === 1 ? [pair[1], pair[0]] : open === 0 || name.endsWith('_open') ? pair : undefined;
}

function binaryInputs(feature: ZigbeeFeature): InputPart[] {
  const { value, aside, settable, group, name } = feature;
  const pair = pairOf(feature);
  if (pair === undefined) return [];
  const opening = aside ? undefined : openingOf(feature, pair);
  if (opening !== undefined) {
    const subject = name.startsWith('window') ? 'window ' : '';
    return (['open', 'closed'] as const).map((meaning, at) => ({
      label: labelled(feature, subject + meaning),
      type: 'switch',
      meaning,
      value: equalTo(value, opening[at]),
    }));
  }
  const [on] = pair;
  const words = on === true ? wordsFor(feature) : `${wordsFor(feature)} is ${on}`;
  const named = aside || settable ? undefined : readingMeaning(name, false);
  // A Zigbee presence sensor is a radar in a room. What is open or closed was settled above.
  const meaning = named === 'presence' ? 'motion' : named === 'open' || named === 'closed' ? undefined : named;
  const minor = aside || (settable && group === undefined);
  return [{ label: labelled(feature, words), type: 'switch', meaning, minor, value: equalTo(value, on) }];
}

/** A `*` in an action stands for the number of a button or a scene. */
function actionTest(value: string, action: string): string | undefined {
  const [start = '', end, ...more] = action.split('*');
  if (end === undefined) return equalTo(value, action);
  const tests = [
    ...(start === '' ? [] : [`${value}.startsWith(${JSON.stringify(start)})`]),
    ...(end === '' ? [] : [`${value}.endsWith(${JSON.stringify(end)})`]),
  ];
  return more.length > 0 || tests.length === 0 ? undefined : tests.join(' && ');
}

function enumInputs(feature: ZigbeeFeature): InputPart[] {
  const { value, name, aside, settable, group } = feature;
  const text = { label: labelled(feature, wordsFor(feature)), type: 'text', minor: true, value } as const;
  if (name === 'action') {
    const presses = valuesOf(feature).flatMap((action, at): InputPart[] => {
      const test = actionTest(value, action);
      // A remote can have a hundred actions, and the plain ones come first.
      const meaning = group === undefined && !/lock|unknown/.test(action) ? 'press' : undefined;
      const label = labelled(feature, `action ${action}`);
      return test === undefined ? [] : [{ label, type: 'press', meaning, minor: at >= 8, value: test }];
    });
    return [...presses, text];
  }
  const nobody = /presence|motion/.test(name) && !settable && valuesOf(feature).find((one) => NOBODY.test(one));
  if (!nobody) return [{ ...text, minor: aside || settable }];
  const label = labelled(feature, `${wordsFor(feature)} is not ${nobody}`);
  return [{ label, type: 'switch', meaning: 'motion', value: `${value} != ${JSON.stringify(nobody)}` }, text];
}

export function inputsOf(feature: ZigbeeFeature): InputPart[] {
  const { type, name, value, aside, settable, expose } = feature;
  const label = labelled(feature, wordsFor(feature));
  if (type === 'binary') return binaryInputs(feature);
  if (type === 'enum') return enumInputs(feature);
  if (type === 'text') return [{ label, type: 'text', minor: true, value }];
  if (type !== 'numeric') return [];
  const meaning = settable ? undefined : readingMeaning(name, true);
  return [{ label, type: 'number', meaning, unit: textAt(expose, 'unit'), minor: aside || settable, value }];
}
