/** The public face of the viewer. Its code loads on first use. */
import { checkKeys } from '../checks.js';
import type { AnyRow, DataFrame } from '../dataframe/index.js';
import type { ClassOptions } from '../metrics/index.js';
import type { Drive } from '../perception/index.js';

/** A panel beside the selection. A module with these exports is one. */
export interface Widget {
  readonly title: string;
  /** With `bars`, the first column labels a bar and the second is its length. The default is `table`. */
  readonly chart?: 'table' | 'bars';
  /** Runs in this process whenever the selection changes, and gets all of its points. */
  compute(points: DataFrame, options: { readonly signal: AbortSignal }): WidgetRows | Promise<WidgetRows>;
}

type WidgetRows = Pick<DataFrame<object>, 'take'> | readonly object[];

export interface ViewOptions extends ClassOptions {
  /** What `readVolumes` gives. They are drawn, and the points inside them lit. */
  readonly volumes?: DataFrame;
  /** Drawn beside the volumes, with their `score`. */
  readonly detections?: DataFrame;
  /** Files that `train` wrote. */
  readonly models?: readonly string[];
  readonly widgets?: readonly Widget[];
  /** The column of true classes. By default `classification`, if it is there. */
  readonly truth?: string;
  /** A column of predicted classes. By default `predicted`, if it is there. */
  readonly predicted?: string;
  /** The columns that tell a drive's sweeps apart, or none to see all points at once. By default they are recognised. */
  readonly sweeps?: readonly string[];
  readonly title?: string;
  /** Where levels of detail are kept. By default `~/.cache/pointframe`. */
  readonly cache?: string;
  /** By default, loopback. */
  readonly host?: string;
  /** The name by which browsers reach the server, if that is not `host`. */
  readonly advertise?: string;
  /** By default, a free one. */
  readonly port?: number;
}

export interface Viewer {
  /** It holds the token: whoever has it sees the data. */
  readonly url: string;
  /** Settles once there is something to show. The page shows the progress until then, and any failure. */
  readonly ready: Promise<void>;
  /** Stops the server and its jobs. Until then the process stays alive. */
  close(): Promise<void>;
}

/** Serves a page that shows the points, or a drive with its volumes: `console.log((await view(points)).url)`. */
export async function view<Row = AnyRow>(
  points: DataFrame<Row> | Drive,
  options: ViewOptions = {},
): Promise<Viewer> {
  checkKeys('view', options, [
    'volumes',
    'detections',
    'models',
    'widgets',
    'truth',
    'predicted',
    'classes',
    'ignore',
    'sweeps',
    'cache',
    'host',
    'advertise',
    'port',
    'title',
  ]);
  return (await import('./server.js')).startViewer(points as DataFrame | Drive, options);
}
