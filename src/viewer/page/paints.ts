/** How points are coloured: a material for each choice of colour, with a table of colours in which hidden labels are clear. */
import { DataTexture, Matrix4, ShaderMaterial, Vector3 } from 'three';
import { type Colour, type Label, MOST_LABELS, type NodeHeader, type Scale } from '../protocol.js';
import { channelsOf, NO_VALUE_COLOUR, type Palette, rampOf, TRUTH_COLOUR } from './palette.js';
import { view, watch } from './view-state.js';

const SLOTS = MOST_LABELS + 1;
const KINDS: readonly Scale['kind'][] = ['class', 'rgb', 'ramp', 'labels'];

const vector = (colour: string): string => `vec3(${channelsOf(colour).join(', ')}) / 255.0`;

const VERTEX_SHADER = `
  attribute float value;
  attribute vec2 marks;
  uniform sampler2D colours;
  uniform int kind;
  uniform bool isFlat, hasBox, lightsVolumes;
  uniform mat4 boxFromView;
  uniform vec3 sizes;
  uniform float reach;
  flat varying vec4 shade;
  flat varying float roundness;

  void main() {
    vec4 seen = modelViewMatrix * vec4(position, 1.0);
    vec4 colour = texelFetch(colours, ivec2(marks.x, 0), 0);
    if (kind != 0 && value < 0.0) colour.rgb = mix(${vector(NO_VALUE_COLOUR)}, vec3(colour.g), 0.4);
    else if (kind == 1) colour.rgb = vec3(int(value) >> 16, (int(value) >> 8) & 255, int(value) & 255) / 255.0;
    else if (kind != 0) {
      vec4 own = texelFetch(colours, ivec2(min(kind == 2 ? value * 255.0 : value, 255.0), 1), 0);
      colour = vec4(own.rgb, min(own.a, colour.a));
    }
    bool isLit = lightsVolumes && marks.y > 0.0;
    if (isLit) colour.rgb = kind == 2 ? mix(${vector(TRUTH_COLOUR)}, vec3(1.0), 0.45) : mix(colour.rgb, vec3(1.0), 0.3);
    else if (lightsVolumes) colour.rgb *= 0.8;
    if (hasBox && any(greaterThan(abs((boxFromView * seen).xyz), vec3(1.0))))
      colour.rgb = 0.68 * mix(colour.rgb, vec3(dot(colour.rgb, vec3(0.3, 0.5, 0.2))), 0.25);

    float depth = -seen.z / reach;
    // The alpha carries the depth to the lighting, where 0 is the background.
    shade = vec4(colour.rgb, 64.0 + (isFlat ? 1.44 * depth : log2(max(depth, 1e-6))));
    gl_PointSize = clamp(sizes.x / (isFlat ? 1.0 : depth), sizes.y, sizes.z) * (isLit ? 1.3 : 1.0);
    roundness = gl_PointSize > 3.5 ? 1.0 : 0.0;
    gl_Position = colour.a > 0.0 ? projectionMatrix * seen : vec4(2.0, 2.0, 2.0, 1.0);
  }`;

const FRAGMENT_SHADER = `
  flat varying vec4 shade;
  flat varying float roundness;
  void main() {
    if (roundness * length(gl_PointCoord - 0.5) > 0.5) discard;
    gl_FragColor = shade;
  }`;

export interface Paint {
  readonly material: ShaderMaterial;
  /** Four bytes for each class, and then for each value. */
  readonly texture: DataTexture;
  scale: Scale;
}

/** What `view.hidden` calls a class, and a label of a colour's own scale. */
export const classEntry = (label: Label): string => (label === null ? 'class' : `class:${label}`);
export const valueEntry = (colour: Colour, name: string): string => `${colour}=${name}`;

export class Paints {
  /** Shared by all materials. */
  readonly uniforms = {
    isFlat: { value: false },
    hasBox: { value: false },
    lightsVolumes: { value: false },
    boxFromView: { value: new Matrix4() },
    /** In pixels: a point's size at the distance `reach`, and its least and greatest size. */
    sizes: { value: new Vector3() },
    reach: { value: 1 },
  };
  classes: readonly Label[] = [];
  /** Called when there is more to list in a legend. */
  onLabels = (): void => undefined;
  private readonly paints = new Map<Colour, Paint>();

  constructor(private readonly palette: Palette) {
    watch(['hidden'], () => this.refresh());
  }

  scaleOf(colour: Colour): Scale | undefined {
    return this.paints.get(colour)?.scale;
  }

  /** Also learns the labels that the node brings. */
  paintFor(colour: Colour, { scale, classes }: NodeHeader): Paint {
    const known = this.paints.get(colour);
    const paint = known ?? this.create(scale);
    const size = (of: Scale): number => (of.kind === 'labels' ? of.labels.length : 0);
    // Until a job has its first values, it has an empty list of labels in place of its ramp.
    const isNewScale =
      !known || (paint.scale.kind === 'labels' && (scale.kind === 'ramp' || size(scale) > size(paint.scale)));
    if (!isNewScale && classes.length <= this.classes.length) return paint;
    if (isNewScale) paint.scale = scale;
    if (classes.length > this.classes.length) this.classes = classes;
    this.paints.set(colour, paint);
    this.refresh();
    this.onLabels();
    return paint;
  }

  private create(scale: Scale): Paint {
    const texture = new DataTexture(new Uint8Array(8 * SLOTS), SLOTS, 2);
    const uniforms = { ...this.uniforms, colours: { value: texture }, kind: { value: 0 } };
    return {
      scale,
      texture,
      material: new ShaderMaterial({
        uniforms,
        vertexShader: VERTEX_SHADER,
        fragmentShader: FRAGMENT_SHADER,
      }),
    };
  }

  private refresh(): void {
    for (const [colour, { material, texture, scale }] of this.paints) {
      const bytes = texture.image.data as Uint8Array;
      const put = (slot: number, text: string, entry = ''): void =>
        bytes.set([...channelsOf(text), view.hidden.includes(entry) ? 0 : 255], 4 * slot);
      for (let slot = 0; slot < 2 * SLOTS; slot++) put(slot, NO_VALUE_COLOUR);
      this.classes.forEach((label, slot) => put(slot, this.palette.classColour(label), classEntry(label)));
      if (scale.kind === 'labels')
        this.palette
          .entries(scale)
          .forEach(([name, text], slot) => put(SLOTS + slot, text, valueEntry(colour, name)));
      if (scale.kind === 'ramp') fillRamp(bytes.subarray(4 * SLOTS), rampOf(colour).map(channelsOf));
      material.uniforms.kind.value = KINDS.indexOf(scale.kind);
      texture.needsUpdate = true;
    }
  }
}

function fillRamp(bytes: Uint8Array, stops: readonly number[][]): void {
  for (let slot = 0; slot < SLOTS; slot++) {
    const place = (slot / SLOTS) * (stops.length - 1);
    const [from, to] = stops.slice(Math.floor(place));
    bytes.set(
      from.map((channel, i) => channel + (to[i] - channel) * (place % 1)),
      4 * slot,
    );
  }
}

/** Whether a legend hides a point with this class and value. */
export function isHidden({ texture, scale }: Paint, kind: number, value: number): boolean {
  const bytes = texture.image.data as Uint8Array;
  const isOwnHidden =
    scale.kind === 'labels' && value >= 0 && bytes[4 * (SLOTS + Math.min(value, MOST_LABELS)) + 3] === 0;
  return isOwnHidden || bytes[4 * kind + 3] === 0;
}
