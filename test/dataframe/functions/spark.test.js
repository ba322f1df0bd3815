import t from 'tap';
import { sameType, STRING, typeName } from '#dist/columnar/index.js';
import { evaluateConstant } from '#dist/dataframe/evaluate/index.js';
import { cast } from '#dist/dataframe/functions/index.js';
import { parseType } from '#dist/dataframe/sql/index.js';
import { PointframeError } from '#dist/errors.js';
import { needsPeers } from '../../support/environment.js';
import { cases } from '../../support/random.js';
import { askSpark, recordedAnswers } from './spark-answers.js';
import { bind } from './support.js';

function ourAnswer(sql) {
  try {
    const expr = bind(sql);
    return [expr.type, evaluateConstant(cast(expr, STRING)).value];
  } catch (error) {
    if (error instanceof PointframeError) return 'error';
    throw new Error(sql, { cause: error });
  }
}

function agrees(ours, theirs) {
  if (ours === 'error' || theirs === 'error') return ours === theirs;
  const [type, text] = ours;
  if (!sameType(type, parseType(theirs[0]))) return false;
  // The two runtimes' transcendental functions may differ in the last bit.
  return text === theirs[1] || (type.kind === 'float64' && Math.abs(text / theirs[1] - 1) < 5e-16);
}

t.test('expressions have the types, values and errors that Spark gives them', async (t) => {
  const wrong = Object.entries(recordedAnswers()).flatMap(([sql, theirs]) => {
    const ours = ourAnswer(sql);
    const shown = ours === 'error' ? ours : [typeName(ours[0]), ours[1]];
    return agrees(ours, theirs) ? [] : [`${sql}: ${shown} where Spark has ${theirs}`];
  });
  t.strictSame(wrong, []);
});

const skip = needsPeers.skip || cases('starts Spark, so runs only in the full suite', false);
t.test("the recorded answers are Spark's", { skip }, async (t) => {
  t.strictSame(askSpark(), recordedAnswers());
});
