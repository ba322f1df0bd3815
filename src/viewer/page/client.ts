/** Requests to the server, from the page and from its workers. */

export async function post(route: string, body: object = {}, signal?: AbortSignal): Promise<Response> {
  const response = await fetch(`api/${route}`, { method: 'POST', body: JSON.stringify(body), signal }).catch(
    (error) => {
      throw signal?.aborted ? error : new Error('The server does not answer. Has it been stopped?');
    },
  );
  if (response.ok) return response;
  const isJson = response.headers.get('content-type') === 'application/json';
  throw new Error(isJson ? ((await response.json()) as Error).message : await response.text());
}

export const ask = async <Answer>(route: string, body?: object, signal?: AbortSignal): Promise<Answer> =>
  (await post(route, body, signal)).json() as Promise<Answer>;
