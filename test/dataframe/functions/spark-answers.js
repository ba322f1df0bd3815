// Spark's answers to scalar expressions. To add a case, add its SQL as a key of spark-answers.json,
// run `node test/dataframe/functions/spark-answers.js`, and read what changed.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { python, ROOT } from '../../support/environment.js';

const FILE = join(import.meta.dirname, 'spark-answers.json');

/** From SQL to `[type, value as a string]`, or to `'error'`. */
export const recordedAnswers = () => JSON.parse(readFileSync(FILE, 'utf8'));

const ASK = `
import json, logging, sys
sys.path.insert(0, sys.argv[1])
from measure import spark_session
logging.disable()
answers = {}
with spark_session(1) as spark:
    spark.conf.set("spark.sql.session.timeZone", "UTC")
    spark.conf.set("spark.sql.ansi.enabled", "true")
    for sql in json.load(open(sys.argv[2], encoding="utf8")):
        try:
            query = f"SELECT typeof(v), CAST(v AS STRING) FROM (SELECT {sql} AS v FROM VALUES (1))"
            answers[sql] = list(spark.sql(query).collect()[0])
        except Exception:
            answers[sql] = "error"
print(json.dumps(answers))
`;

export const askSpark = () => python(ASK, join(ROOT, 'bench/peers'), FILE);

if (process.argv[1] === import.meta.filename) writeFileSync(FILE, `${JSON.stringify(askSpark(), null, 2)}\n`);
