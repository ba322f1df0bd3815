/** Keys, region and endpoint, from the AWS command line's variables and files. Nothing is asked of the network. */
import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { StorageError } from '../../errors.js';

export interface S3Settings {
  /** Without them, requests are not signed, which suits public buckets. */
  readonly keys?: {
    readonly accessKeyId: string;
    readonly secretAccessKey: string;
    readonly sessionToken?: string;
  };
  readonly region: string;
  readonly endpoint?: string;
}

/** The settings under `[title]`, or undefined if there is no such section. Indented ones belong to a service. */
function section(file: string, title: string): Record<string, string> | undefined {
  let found: Record<string, string> | undefined;
  let inside = false;
  for (const line of existsSync(file) ? readFileSync(file, 'utf8').split(/\r?\n/) : []) {
    const heading = /^\s*\[\s*(.*?)\s*\]/.exec(line);
    if (heading) inside = heading[1] === title;
    if (!inside) continue;
    found ??= {};
    const setting = /^\s*(\w+)\s*=\s*(\S+)/.exec(line);
    if (setting) found[setting[1].toLowerCase()] = setting[2];
  }
  return found;
}

export function s3Settings(env: NodeJS.ProcessEnv = process.env): S3Settings {
  const name = env.AWS_PROFILE || 'default';
  const configFile = env.AWS_CONFIG_FILE || join(homedir(), '.aws', 'config');
  const config =
    section(configFile, `profile ${name}`) ?? (name === 'default' ? section(configFile, name) : undefined);
  const credentials = section(
    env.AWS_SHARED_CREDENTIALS_FILE || join(homedir(), '.aws', 'credentials'),
    name,
  );
  const profile = { ...config, ...credentials };
  const unusable = (why: string): StorageError => new StorageError('S3_KEYS', `No keys for S3: ${why}.`);
  if (env.AWS_PROFILE && !config && !credentials) throw unusable(`the AWS profile ${name} does not exist`);

  const [accessKeyId, secretAccessKey, sessionToken] = env.AWS_ACCESS_KEY_ID
    ? [env.AWS_ACCESS_KEY_ID, env.AWS_SECRET_ACCESS_KEY, env.AWS_SESSION_TOKEN]
    : [profile.aws_access_key_id, profile.aws_secret_access_key, profile.aws_session_token];
  if (accessKeyId && !secretAccessKey) throw unusable('there is an access key id but no secret access key');
  if (!accessKeyId && Object.keys(profile).some((key) => /^(sso_|role_arn|credential_process)/.test(key))) {
    throw unusable(
      `the AWS profile ${name} gets its keys by signing in. Set them with \`aws configure export-credentials --format env\``,
    );
  }
  const endpoint = env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL || profile.endpoint_url;
  if (endpoint && !(/^https?:\/\//i.test(endpoint) && URL.canParse(endpoint))) {
    throw new StorageError(
      'BAD_ADDRESS',
      `The S3 endpoint ${endpoint} is not an http:// or https:// address.`,
    );
  }
  return {
    keys:
      accessKeyId && secretAccessKey
        ? { accessKeyId, secretAccessKey, sessionToken: sessionToken || undefined }
        : undefined,
    region: env.AWS_REGION || env.AWS_DEFAULT_REGION || profile.region || 'us-east-1',
    endpoint,
  };
}
