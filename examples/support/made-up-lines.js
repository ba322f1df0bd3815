// Made-up inputs for spark-classics.js, as lines of text.
import { chance } from './town.js';

const WORDS = 'the point cloud of a street has ground trees and roofs with cars between them'.split(' ');
const BLOBS = [
  [0, 0],
  [10, 2],
  [4, 9],
];

const lines = (length, fieldsAt) => Array.from({ length }, (_, line) => fieldsAt(line).join(' '));
/** A whole number under `end`, more often a low one. */
const popular = (end, ...keys) => Math.floor(end * chance(...keys) ** 3);

export const madeUpLines = {
  text: () => lines(20_000, (line) => WORDS.map((_, place) => WORDS[popular(WORDS.length, line, place)])),
  links: () => lines(10_000, (line) => [Math.floor(2000 * chance(line, 1)), popular(2000, line, 2)]),
  points: () =>
    lines(30_000, (line) =>
      BLOBS[line % BLOBS.length].map((middle, axis) => middle + 4 * chance(line, axis) - 2),
    ),
};
