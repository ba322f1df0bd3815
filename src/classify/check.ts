/** Whether what a file holds is a whole classifier. A missing setting must not pass for a default. */
import { SHAPES } from '../geometry/feature-names.js';
import { checkModel, need } from '../ml/parts.js';
import { type ClassifierData, type PointClass, type Recipe, RECIPE_NAMES, type Stage } from './contract.js';
import { switchSettings } from './predict.js';
import { columnsOf, reachOf, SUCCESS_FEATURES } from './recipes.js';

const arePositive = (...values: unknown[]): boolean =>
  values.every((value) => typeof value === 'number' && value > 0);

function checkRecipe(recipe: Recipe): void {
  const { sets, ground, surroundings: around, heightCap, z, attributes } = recipe;
  for (const { neighborhood, combine, columns, thinned } of sets) {
    need(SHAPES.includes(neighborhood) && typeof combine === 'string' && Array.isArray(columns), 'features');
    need(typeof thinned === 'boolean' || arePositive(thinned), 'features');
  }
  need(
    ground === null || arePositive(ground.cell, ground.objectWidth, ground.slope, ground.threshold),
    'ground',
  );
  need(
    around === null || arePositive(around.thinned, around.roughnessRadius, ...around.radius),
    'surroundings',
  );
  need((heightCap === null || arePositive(heightCap)) && typeof z === 'boolean', 'recipe');
  need(Array.isArray(attributes) && Number.isFinite(reachOf(recipe)), 'recipe');
}

function checkStage({ recipe, model }: Stage, classes: readonly PointClass[]): void {
  checkModel(model);
  checkRecipe(recipe);
  const columns = columnsOf(recipe);
  need(
    model.features.every((name) => columns.includes(name)),
    'recipe',
  );
  need(
    model.labels.every((label) => classes.some(({ code }) => code === label)),
    'classes',
  );
}

export function checkClassifier(data: ClassifierData): void {
  const { name, label, classes, mapping, adaptive, noise, profile } = data;
  need(RECIPE_NAMES.includes(name) && typeof label === 'string', 'names');
  need(
    classes.every(({ code, name }) => Number.isInteger(code) && typeof name === 'string'),
    'classes',
  );
  need(typeof mapping === 'object' && mapping !== null, 'mapping');
  need(noise.every(Number.isInteger) && profile.density > 0, 'profile');
  for (const { name, min, max, mean, deviation } of profile.ranges)
    need(typeof name === 'string' && [min, max, mean, deviation].every(Number.isFinite), 'profile');
  checkStage(data, classes);
  need((name === 'adaptive') === Boolean(adaptive), 'recipe');
  if (!adaptive) return;
  const { second, success } = adaptive;
  checkStage(second, classes);
  switchSettings({}, adaptive);
  if (typeof success === 'number') return need(success >= 0 && success <= 1, 'regression');
  checkModel(success);
  need(
    success.features.every((name) => SUCCESS_FEATURES.includes(name)),
    'regression',
  );
}
