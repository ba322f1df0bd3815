/** Keeps the results that were asked for last. One that fails is forgotten, so that it can be tried again. */
export class Recent<T> {
  private readonly results = new Map<string, Promise<T>>();

  constructor(
    private readonly size: number,
    private readonly dispose?: (result: T) => void,
  ) {}

  get(key: unknown, make: () => Promise<T>): Promise<T> {
    const name = JSON.stringify(key);
    const result = this.results.get(name) ?? make();
    this.results.delete(name);
    this.results.set(name, result);
    result.catch(() => this.results.get(name) === result && this.results.delete(name));
    if (this.results.size > this.size) this.drop(this.results.keys().next().value!);
    return result;
  }

  clear(): void {
    for (const name of this.results.keys()) this.drop(name);
  }

  private drop(name: string): void {
    this.results.get(name)!.then(this.dispose, () => undefined);
    this.results.delete(name);
  }
}
