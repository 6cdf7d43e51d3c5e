// What has been typed into the editor, and how it is saved.
import { useState } from 'preact/hooks';
import { ApiFailure, call, resourcePath } from './api.ts';
import { fieldsOf, isFields, isSame, manifestOf, toReplace, type Fields, type StoredRoute } from './manifest.ts';
import { fitsForm } from './spec-form.ts';
import { readYAML, toYAML } from './yaml.ts';

export interface Draft {
  /** The route that the typing started from. Undefined for a new one. */
  readonly base: StoredRoute | undefined;
  /** What the form edits. */
  readonly manifest: Fields;
  /** What the text area edits. It is kept behind the form until the form changes something. */
  readonly text: string | undefined;
  readonly isYAML: boolean;
}

/** Typing outlives the Escape key, a visit to another view and a token that expires. Only Cancel and Save end it. */
const unsaved = new Map<string, Draft>();
const PREFERS_YAML = 'sluice-prefers-yaml';
const TRIES_ON_CONFLICT = 3;

addEventListener('beforeunload', (event) => unsaved.size > 0 && event.preventDefault());

export function rememberView(isYAML: boolean): void {
  localStorage.setItem(PREFERS_YAML, String(isYAML));
}

function freshDraft(stored: StoredRoute | undefined, namespace: string): Draft {
  const blank = { metadata: { name: '', namespace }, spec: { backends: [{}] } };
  const manifest = manifestOf(stored ?? blank);
  const isYAML = localStorage.getItem(PREFERS_YAML) === 'true' || !fitsForm(manifest);
  return { base: stored, manifest, text: isYAML ? toYAML(manifest) : undefined, isYAML };
}

interface DraftState {
  readonly draft: Draft;
  readonly isRestored: boolean;
  readonly change: (next: Partial<Draft>) => void;
  readonly discard: () => void;
}

export function useDraft(stored: StoredRoute | undefined, namespace: string): DraftState {
  const key = stored ? `${stored.metadata.namespace}/${stored.metadata.name}` : '';
  const [fresh] = useState(() => freshDraft(stored, namespace));
  const [isRestored] = useState(unsaved.has(key));
  const [draft, setDraft] = useState(unsaved.get(key) ?? fresh);
  const change = (changes: Partial<Draft>): void => {
    const next = { ...draft, ...changes };
    const isUntouched = next.isYAML ? next.text === toYAML(fresh.manifest) : isSame(next.manifest, fresh.manifest);
    if (isUntouched) unsaved.delete(key);
    else unsaved.set(key, next);
    setDraft(next);
  };
  return { draft, isRestored, change, discard: () => unsaved.delete(key) };
}

function problemAt(field: string, message: string): ApiFailure {
  return new ApiFailure(400, message, [{ field, message }]);
}

/** Throws if the text cannot be read. */
export function currentManifest({ manifest, text = '', isYAML }: Draft): Fields {
  if (!isYAML) return manifest;
  const { value, problem } = readYAML(text);
  if (problem) throw new ApiFailure(400, `Line ${problem.line} is not valid YAML.`);
  if (!isFields(value)) throw problemAt('', 'must be a GatewayRoute, with metadata and a spec');
  return value;
}

/** Someone else has changed the route, or without `theirs` has deleted it. */
export class Overtaken extends Error {
  constructor(readonly theirs: StoredRoute | undefined) {
    super();
  }
}

export async function send(draft: Draft, defaultNamespace: string, query: string): Promise<StoredRoute> {
  const manifest = currentManifest(draft);
  if (draft.base) return replace(draft.base, manifest, query);
  const { namespace = defaultNamespace } = fieldsOf(manifest.metadata);
  if (typeof namespace !== 'string' || namespace === '') throw problemAt('metadata.namespace', 'is required');
  return call('POST', resourcePath('routes', namespace) + query, manifest);
}

/** In a cluster a change of the status alone gives a new resourceVersion. That is no conflict. */
async function replace(base: StoredRoute, manifest: Fields, query: string): Promise<StoredRoute> {
  const path = resourcePath('routes', base.metadata.namespace, base.metadata.name);
  for (let tries = 1; ; tries++) {
    const latest = await call<StoredRoute>('GET', path).catch((error: ApiFailure) => {
      throw error.status === 404 ? new Overtaken(undefined) : error;
    });
    if (!isSame(manifestOf(latest), manifestOf(base))) throw new Overtaken(latest);
    try {
      return await call('PUT', path + query, toReplace(latest, manifest));
    } catch (error) {
      if ((error as ApiFailure).status !== 409 || tries === TRIES_ON_CONFLICT) throw error;
    }
  }
}
