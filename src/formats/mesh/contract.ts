export interface Mesh {
  /** x, y and z of each. Equal vertices are not merged. */
  readonly vertices: Float64Array;
  /** Three vertex indices for each triangle, from 0. */
  readonly faces: Int32Array;
}
