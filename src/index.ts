/** The public interface. What is exported here keeps working in every later release. */
import { functions } from './dataframe/index.js';

export {
  type AdaptiveScores,
  type Classifier,
  type ClassifyOptions,
  loadClassifier,
  type PointClass,
  type ClassifierScoreOptions,
  type ClassifierScores,
  trainClassifier,
  type Training,
  type TrainOptions,
} from './classify/index.js';
export type {
  ActionOptions,
  AnyRow,
  AsOfOptions,
  Column,
  Columns,
  DataFrame,
  FrameReadOptions as ReadOptions,
  FrameWriteOptions as WriteOptions,
  GroupedData,
  JoinOptions,
  Point,
  SortOrder,
  UserType,
  Volume,
  WriteResult,
} from './dataframe/index.js';
export { batchUdf, defineType, udaf, udf } from './dataframe/index.js';
export {
  DataError,
  FormatError,
  JobError,
  PointframeError,
  QueryError,
  StorageError,
  UsageError,
} from './errors.js';
export type { ReaderFile, ReaderModule } from './formats/index.js';
export {
  type Classes,
  evaluate,
  type EvaluateOptions,
  type Evaluation,
  type Verdict,
} from './metrics/public.js';
export {
  type BoostingOptions,
  type Estimator,
  type ForestOptions,
  gradientBoosting,
  loadModel,
  type LogisticOptions,
  logisticRegression,
  type Model,
  randomForest,
  type TransformOptions,
} from './ml/index.js';
export {
  type Annotated,
  checkAnnotations,
  type CheckOptions,
  cutObjects,
  type Drive,
  label,
  type LabelOptions,
  validate,
  type ValidateOptions,
  type VolumeMapping,
  type VolumeOptions,
} from './perception/index.js';
export {
  type Coordinates,
  coordinatesOf,
  inCoordinates,
  joinVolumes,
  type PoseOptions,
  toCoordinates,
  type VolumeJoinOptions,
} from './perception/index.js';
export { score, type ScoreOptions, type Scores } from './perception/index.js';
export { crsOf, toCrs } from './pointcloud/index.js';
export {
  type FeatureName,
  type FeatureOptions,
  features,
  type GroundOptions,
  heightAboveGround,
  mapTiles,
  type TileOptions,
} from './pointcloud/index.js';
export {
  knn,
  knnJoin,
  type KnnOptions,
  type OutlierOptions,
  radiusJoin,
  removeOutliers,
  thin,
  type ThinOptions,
} from './pointcloud/index.js';
export {
  type CompactOptions,
  compactStore,
  type MortonOptions,
  nearestPoints,
  repartitionByMorton,
  type StoreOptions,
  type StoreResult,
  vacuumStore,
  writeStore,
} from './pointcloud/index.js';
export type { Accumulator, Broadcast, Partitioning, RDD } from './rdd/api/index.js';
export { connect, type ConnectOptions, type Session } from './session/index.js';
export { view, type Viewer, type ViewOptions, type Widget } from './viewer/index.js';

export { functions };

// The functions that most scripts need. The rest are in `functions`.
export const {
  avg,
  col,
  contains,
  count,
  cuboid,
  distance,
  expr,
  lit,
  max,
  min,
  point,
  polyhedron,
  prism,
  ST_AsText,
  ST_Contains,
  ST_ConvexHull,
  ST_Covers,
  ST_GeomFromText,
  ST_Point,
  ST_PolygonFromText,
  sum,
  when,
} = functions;
