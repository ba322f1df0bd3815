/** Eye-dome lighting (Boucheny, 2009): a pixel darkens by how far it lies behind its neighbours, which shows shape without normals. */
import { FloatType, NearestFilter, ShaderMaterial, type WebGLRenderer, WebGLRenderTarget } from 'three';
import { FullScreenQuad } from 'three/addons/postprocessing/Pass.js';

const VERTEX_SHADER = `
  void main() {
    gl_Position = vec4(position.xy, 0.0, 1.0);
  }`;

const FRAGMENT_SHADER = `
  uniform sampler2D picture;
  uniform float strength;
  uniform int radius;

  float behind(float depth, ivec2 at) {
    float other = texelFetch(picture, clamp(at, ivec2(0), textureSize(picture, 0) - 1), 0).a;
    return other == 0.0 ? 0.0 : max(0.0, depth - other);
  }

  void main() {
    ivec2 at = ivec2(gl_FragCoord.xy);
    vec4 own = texelFetch(picture, at, 0);
    if (own.a == 0.0) {
      gl_FragColor = vec4(vec3(13, 17, 23) / 255.0, 1.0);
      return;
    }
    float sum = behind(own.a, at + ivec2(radius, 0)) + behind(own.a, at - ivec2(radius, 0)) +
      behind(own.a, at + ivec2(0, radius)) + behind(own.a, at - ivec2(0, radius));
    gl_FragColor = vec4(own.rgb * mix(0.3, 1.0, exp(-strength * sum)), 1.0);
  }`;

const STRENGTH = 28;

export class Lighting {
  /** Points are drawn into this, with the logarithm of their depth as alpha. */
  readonly target = new WebGLRenderTarget(1, 1, {
    type: FloatType,
    minFilter: NearestFilter,
    magFilter: NearestFilter,
  });
  private readonly uniforms = {
    picture: { value: this.target.texture },
    strength: { value: 0 },
    radius: { value: 1 },
  };
  private readonly quad = new FullScreenQuad(
    new ShaderMaterial({
      uniforms: this.uniforms,
      vertexShader: VERTEX_SHADER,
      fragmentShader: FRAGMENT_SHADER,
      depthTest: false,
    }),
  );

  draw(renderer: WebGLRenderer, isOn: boolean): void {
    this.uniforms.strength.value = isOn ? STRENGTH : 0;
    this.uniforms.radius.value = Math.max(1, Math.round(renderer.getPixelRatio()));
    this.quad.render(renderer);
  }
}
