/** What V8 knows of a function and JavaScript does not tell: its scopes, its script, and what it is bound to. */
import type { Debugger, Runtime, Session } from 'node:inspector';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import type { Members } from '../values/index.js';

export interface Script {
  readonly url: string;
  /** The file's path, or whatever else names the script. */
  readonly path: string;
  readonly isModule: boolean;
  readonly source: string;
}

export interface Scope {
  /** `Module`, `Closure (name)`, `Block` and so on. */
  readonly description: string;
  readonly object: Members;
}

export interface FunctionFacts {
  /** From the innermost outwards, without the global one. */
  readonly scopes: readonly Scope[];
  /** Absent for native code. The position is somewhere in the function's head. */
  readonly location?: { readonly script: Script; readonly line: number; readonly column: number };
  /** The target, `this` and the arguments of a bound function. */
  readonly bound?: readonly unknown[];
}

const GROUP = 'pointframe';

class Inspector {
  private readonly session: Session;
  /** The one object that both sides know, through which values pass. */
  private readonly hatch: { value?: unknown } = {};
  private readonly hatchId: string;
  private readonly scripts = new Map<string, Script>();

  constructor() {
    const { Session } = createRequire(import.meta.url)('node:inspector') as typeof import('node:inspector');
    this.session = new Session();
    this.session.connect();
    const key = 'pointframe.inspected';
    Reflect.set(globalThis, key, this.hatch);
    this.hatchId = this.post<Runtime.EvaluateReturnType>('Runtime.evaluate', {
      expression: `this['${key}']`,
    }).result.objectId!;
    Reflect.deleteProperty(globalThis, key);
  }

  factsOf(fn: object): FunctionFacts {
    this.hatch.value = fn;
    try {
      const { objectId } = this.callOnHatch('function () { return this.value; }');
      const { internalProperties = [] } = this.post<Runtime.GetPropertiesReturnType>(
        'Runtime.getProperties',
        { objectId, ownProperties: true },
      );
      const internal = (name: string): Runtime.RemoteObject | undefined =>
        internalProperties.find((property) => property.name === `[[${name}]]`)?.value;
      const [scopes, target] = [internal('Scopes'), internal('TargetFunction')];
      const at = internal('FunctionLocation')?.value as Debugger.Location | undefined;
      if (target) {
        const args = this.fetch(internal('BoundArgs')!) as unknown[];
        return {
          scopes: [],
          bound: [this.fetch(target), this.fetch(internal('BoundThis')!), ...Array.from(args)],
        };
      }
      return {
        scopes: Array.from(scopes ? (this.fetch(scopes) as Scope[]) : []).filter(
          ({ description }) => description !== 'Global',
        ),
        location: at && {
          script: this.script(at.scriptId),
          line: at.lineNumber,
          column: at.columnNumber ?? 0,
        },
      };
    } finally {
      this.hatch.value = undefined;
      this.post('Runtime.releaseObjectGroup', { objectGroup: GROUP });
    }
  }

  /** A session within the thread answers before `post` returns. */
  private post<Answer>(method: string, params?: object): Answer {
    let outcome: [Error | null, unknown] = [new Error(`The inspector did not answer ${method}.`), undefined];
    this.session.post(method, params, (error, answer) => (outcome = [error, answer]));
    if (outcome[0]) throw outcome[0];
    return outcome[1] as Answer;
  }

  private callOnHatch(functionDeclaration: string, ...args: Runtime.CallArgument[]): Runtime.RemoteObject {
    const params = { objectId: this.hatchId, functionDeclaration, arguments: args, objectGroup: GROUP };
    return this.post<Runtime.CallFunctionOnReturnType>('Runtime.callFunctionOn', params).result;
  }

  private fetch(remote: Runtime.CallArgument): unknown {
    const { objectId, unserializableValue } = remote;
    this.callOnHatch('function (value) { this.value = value; }', {
      objectId,
      unserializableValue,
      value: remote.value as unknown,
    });
    return this.hatch.value;
  }

  /** The debugger slows WebAssembly in every thread while it is on, so it is on once a script, and briefly. */
  private script(scriptId: string): Script {
    let script = this.scripts.get(scriptId);
    if (script) return script;
    let parsed: Debugger.ScriptParsedEventDataType | undefined;
    this.session.on(
      'Debugger.scriptParsed',
      ({ params }) => params.scriptId === scriptId && (parsed = params),
    );
    try {
      this.post('Debugger.enable');
      const source = this.post<Debugger.GetScriptSourceReturnType>('Debugger.getScriptSource', {
        scriptId,
      }).scriptSource;
      const url = parsed?.url ?? '';
      script = {
        url,
        path: url.startsWith('file:') ? fileURLToPath(url) : url,
        isModule: parsed?.isModule ?? false,
        source,
      };
    } finally {
      this.post('Debugger.disable');
      this.session.removeAllListeners('Debugger.scriptParsed');
    }
    this.scripts.set(scriptId, script);
    return script;
  }
}

let inspector: Inspector | undefined;

export const inspectFunction = (fn: object): FunctionFacts => (inspector ??= new Inspector()).factsOf(fn);
