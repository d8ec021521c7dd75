import { createContext, type ReactNode, useContext, useId, useState } from 'react';
import type { SpecCheck } from '#protocol';
import { type Edit, fromField, type Path, toField, valueAt } from './draft.ts';

export interface Form {
  spec: Record<string, unknown>;
  problems: SpecCheck['problems'];
  edit(...edits: Edit[]): void;
}

export const FormContext = createContext<Form>(undefined as never);

export const problemsUnder = ({ problems }: Form, path: Path): string[] =>
  problems.filter((problem) => path.every((key, i) => problem.path[i] === key)).map(({ message }) => message);

interface ControlProps {
  id?: string;
  'aria-label'?: string;
  'aria-describedby'?: string;
  'aria-invalid'?: boolean;
}

interface InputProps extends ControlProps {
  text: string;
  placeholder?: string;
  onType(text: string): void;
}

/** While it has the focus it shows what was typed, and not how that reads back. */
export function Input({ text, onType, ...rest }: InputProps): ReactNode {
  const [typed, setTyped] = useState<string>();
  return (
    <input
      {...rest}
      value={typed ?? text}
      spellCheck={false}
      onBlur={() => setTyped(undefined)}
      onChange={({ target: { value } }) => {
        setTyped(value);
        onType(value);
      }}
    />
  );
}

interface RowProps {
  label: string;
  about?: string;
  problems: readonly string[];
  beside?: ReactNode;
  children(control: ControlProps): ReactNode;
}

export function FieldRow({ label, about, problems, beside, children }: RowProps): ReactNode {
  const id = useId();
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      <div className="row">
        {children({ id, 'aria-describedby': `${id}-about`, 'aria-invalid': problems.length > 0 })}
        {beside}
      </div>
      <p id={`${id}-about`} className={problems.length > 0 ? 'fault small' : 'muted small'}>
        {problems.join(' ') || about}
      </p>
    </div>
  );
}

export interface FieldProps {
  path: Path;
  label?: string;
  about?: string;
  /** What holds if it is left empty. */
  fallback?: string;
  choices?: readonly unknown[];
  /** `1.10` and `true` are then names. */
  isText?: boolean;
  beside?: ReactNode;
  /** In place of setting `path`. */
  onChoose?(value: unknown): void;
}

export function Field({
  path,
  label = path.at(-1)!,
  about,
  fallback,
  choices,
  isText,
  beside,
  onChoose,
}: FieldProps): ReactNode {
  const form = useContext(FormContext);
  const value = valueAt(form.spec, path);
  const write = (each: unknown): string => (isText && typeof each === 'string' ? each : toField(each));
  const set = (text: string): void =>
    (onChoose ?? ((next) => form.edit([path, next])))(isText ? text || undefined : fromField(text));
  return (
    <FieldRow label={label} about={about} problems={problemsUnder(form, path)} beside={beside}>
      {(control) =>
        choices ? (
          <select {...control} value={write(value)} onChange={(event) => set(event.target.value)}>
            {(fallback !== undefined || value === undefined) && (
              <option value="">{fallback === undefined ? 'Choose…' : `${fallback} (default)`}</option>
            )}
            {[...new Set([...choices, value].map(write))].filter(Boolean).map((text) => (
              <option key={text} value={text}>
                {text}
              </option>
            ))}
          </select>
        ) : (
          <Input {...control} text={write(value)} placeholder={fallback} onType={set} />
        )
      }
    </FieldRow>
  );
}
