export interface ServingSettings {
  /** How many models to keep loaded for predictions over HTTP. With 0, the runner answers none. */
  servedModels?: number;
  servedIdleSeconds?: number;
}

export const SERVING_DEFAULTS = { servedModels: 4, servedIdleSeconds: 600 };
