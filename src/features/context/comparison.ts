import { Invalid } from '../../errors.ts';
import type { Json, Scalar } from '../../json.ts';
import { asText, isScalar } from '../../json.ts';

// The one kind of condition that locks, trust rules and connections all use.

export const OPERATORS = {
  eq: 'is',
  ne: 'is not',
  lt: 'is below',
  le: 'is at most',
  gt: 'is above',
  ge: 'is at least',
  in: 'is one of',
} as const;

type Operator = keyof typeof OPERATORS;

export interface Comparison {
  op: Operator;
  value: Scalar | Scalar[];
}

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const LONGEST_VALUE = 1000;

function isOperator(op: Json | undefined): op is Operator {
  return typeof op === 'string' && Object.hasOwn(OPERATORS, op);
}

/** NGSI version 1 sends numbers as text. */
export function numberIn(value: Json | undefined): number | undefined {
  if (typeof value === 'number') return value;
  return typeof value === 'string' && DECIMAL.test(value.trim()) ? Number(value) : undefined;
}

export function parseComparison(op: Json | undefined, value: Json | undefined): Comparison {
  if (!isOperator(op))
    throw new Invalid(`the operator is one of ${Object.keys(OPERATORS).join(', ')}`).about('op');
  if (asText(value).length > LONGEST_VALUE)
    throw new Invalid(`a value to compare has at most ${LONGEST_VALUE} characters`).about('value');

  if (op === 'in') {
    if (Array.isArray(value) && value.every(isScalar)) return { op, value };
    throw new Invalid('"in" needs a list of plain values').about('value');
  }

  if (!isScalar(value))
    throw new Invalid(`"${op}" needs a value: text, a number, true or false`).about('value');
  if (op !== 'eq' && op !== 'ne' && numberIn(value) === undefined)
    throw new Invalid(`"${op}" needs a number`).about('value');
  return { op, value };
}

/** Undefined if the value cannot be compared in that way. */
export function compare(actual: Json | undefined, { op, value }: Comparison): boolean | undefined {
  if (!isScalar(actual)) return undefined;
  if (Array.isArray(value)) return value.some((one) => isEqual(actual, one));
  if (op === 'eq' || op === 'ne') return isEqual(actual, value) === (op === 'eq');

  const [left, right] = [numberIn(actual), numberIn(value)];
  if (left === undefined || right === undefined) return undefined;

  return left === right
    ? op === 'le' || op === 'ge'
    : left < right === (op === 'lt' || op === 'le');
}

// Two texts are never taken for numbers that are too long to tell apart, such as serial numbers.
function isEqual(actual: Scalar, wanted: Scalar): boolean {
  const number = numberIn(actual);
  const isShort = [actual, wanted].every((one) => typeof one !== 'string' || one.length <= 15);

  return (
    String(actual) === String(wanted) ||
    (isShort && Number.isFinite(number) && number === numberIn(wanted))
  );
}

export function inWords({ op, value }: Comparison): string {
  return `${OPERATORS[op]} ${[value].flat().map(asText).join(', ')}`;
}
