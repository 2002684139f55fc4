// Floats as Go writes them. JavaScript's `toFixed` will not do: it rounds ties up, and gives up at 1e21.

/** The number is 0.`digits` times ten to the `point`. Zero has no digits. */
interface Decimal {
  readonly digits: string;
  readonly point: number;
}

/** The number is `mantissa` times two to the `exponent`. */
function binaryParts(magnitude: number): { mantissa: bigint; exponent: number } {
  const bits = new BigUint64Array(Float64Array.of(magnitude).buffer)[0] ?? 0n;
  const [biased, fraction] = [Number(bits >> 52n), BigInt.asUintN(52, bits)];
  return biased === 0
    ? { mantissa: fraction, exponent: -1074 }
    : { mantissa: fraction | (1n << 52n), exponent: biased - 1075 };
}

function decimal(digits: string, point: number): Decimal {
  const significant = digits.replace(/0+$/, '');
  return { digits: significant, point: significant === '' ? 1 : point };
}

/** The fewest digits that read back as the same number. */
export function shortestDecimal(magnitude: number): Decimal {
  const [mantissa = '', exponent] = magnitude.toExponential().split('e');
  return decimal(mantissa.replace('.', ''), Number(exponent) + 1);
}

function exactDecimal(magnitude: number): Decimal {
  const { mantissa, exponent } = binaryParts(magnitude);
  const digits = String(exponent >= 0 ? mantissa << BigInt(exponent) : mantissa * 5n ** BigInt(-exponent));
  return decimal(digits, digits.length + Math.min(0, exponent));
}

function divideToEven(dividend: bigint, divisor: bigint): bigint {
  const [quotient, twiceTheRest] = [dividend / divisor, (dividend % divisor) * 2n];
  return twiceTheRest > divisor || (twiceTheRest === divisor && quotient % 2n === 1n) ? quotient + 1n : quotient;
}

function rounded({ digits, point }: Decimal, count: number): Decimal {
  if (count >= digits.length) return { digits, point };
  const kept = String(divideToEven(BigInt(digits), 10n ** BigInt(digits.length - count)));
  return decimal(kept, point + kept.length - count);
}

function signedExponent(exponent: number, width: number): string {
  return (exponent < 0 ? '-' : '+') + String(Math.abs(exponent)).padStart(width, '0');
}

function withPoint(whole: string, fraction: string, isForced: boolean): string {
  return fraction !== '' || isForced ? `${whole}.${fraction}` : whole;
}

function scientific({ digits, point }: Decimal, places: number, forcesPoint: boolean): string {
  const mantissa = withPoint(digits.charAt(0) || '0', digits.slice(1).padEnd(places, '0'), forcesPoint);
  return `${mantissa}e${signedExponent(point - 1, 2)}`;
}

function positional({ digits, point }: Decimal, places: number, forcesPoint: boolean): string {
  const whole = point > 0 ? digits.slice(0, point).padEnd(point, '0') : '0';
  const fraction = point > 0 ? digits.slice(point) : '0'.repeat(-point) + digits;
  return withPoint(whole, fraction.padEnd(places, '0'), forcesPoint);
}

function hexadecimal(magnitude: number, places: number | undefined): string {
  const { mantissa, exponent } = binaryParts(magnitude);
  const width = mantissa.toString(2).length;
  const count = places ?? 13;
  let scaled = divideToEven(mantissa << BigInt(4 * count), 1n << BigInt(width - 1));
  let power = magnitude === 0 ? 0 : exponent + width - 1;
  if (scaled >> BigInt(4 * count) > 1n) [scaled, power] = [scaled >> 1n, power + 1];
  const digits = scaled.toString(16).padEnd(count + 1, '0');
  const fraction = places === undefined ? digits.slice(1).replace(/0+$/, '') : digits.slice(1);
  return `0x${withPoint(digits.charAt(0), fraction, false)}p${signedExponent(power, 2)}`;
}

/** A finite number without its sign, for one of the verbs b, e, f, g and x. `isSharp` is printf's `#` flag. */
export function formatMagnitude(magnitude: number, verb: string, precision?: number, isSharp = false): string {
  if (verb === 'x') return hexadecimal(magnitude, precision);
  if (verb === 'b') {
    const { mantissa, exponent } = binaryParts(magnitude);
    return `${mantissa}p${signedExponent(exponent, 1)}`;
  }
  if (verb !== 'g') {
    const [exact, places] = [exactDecimal(magnitude), precision ?? 6];
    return verb === 'e'
      ? scientific(rounded(exact, places + 1), places, isSharp)
      : positional(rounded(exact, exact.point + places), places, isSharp);
  }
  const count = Math.max(1, precision ?? 6);
  const number = precision === undefined ? shortestDecimal(magnitude) : rounded(exactDecimal(magnitude), count);
  return number.point < -3 || number.point > count
    ? scientific(number, isSharp ? count - 1 : 0, isSharp)
    : positional(number, isSharp ? count - number.point : 0, isSharp);
}
