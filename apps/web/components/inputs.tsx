import type { ReactNode } from 'react';

interface SelectProps {
  label: string;
  value: string;
  /** A value, or a value with its text. */
  options: readonly (string | readonly [string, string])[];
  onChange(value: string): void;
}

export function Select({ label, value, options, onChange }: SelectProps): ReactNode {
  const pairs = options.map((option) => (typeof option === 'string' ? [option, option] : option));
  return (
    <label className="inline">
      <span>{label}</span>
      <select value={value} onChange={(event) => onChange(event.target.value)}>
        {(pairs.some(([each]) => each === value) ? pairs : [[value, value], ...pairs]).map(([each, text]) => (
          <option key={each} value={each}>
            {text}
          </option>
        ))}
      </select>
    </label>
  );
}

export function Check({
  label,
  checked,
  onChange,
}: {
  label: string;
  checked: boolean;
  onChange(checked: boolean): void;
}): ReactNode {
  return (
    <label className="inline">
      <input type="checkbox" checked={checked} onChange={(event) => onChange(event.target.checked)} />
      <span>{label}</span>
    </label>
  );
}

interface EntryProps {
  label: string;
  value: string | undefined;
  placeholder?: string;
  hint?: string;
  className?: string;
  onCommit(value: string): void;
}

/** Text that takes effect on Enter, or when the field is left. */
export function Entry({
  label,
  value = '',
  placeholder,
  hint,
  className = '',
  onCommit,
}: EntryProps): ReactNode {
  const commit = (typed: string): void => void (typed !== value && onCommit(typed));
  return (
    <label className={`inline ${className}`} title={hint}>
      <span>{label}</span>
      <input
        ref={(input) => void (input && input !== document.activeElement && (input.value = value))}
        placeholder={placeholder}
        spellCheck={false}
        onBlur={(event) => commit(event.target.value)}
        onKeyDown={(event) => event.key === 'Enter' && commit(event.currentTarget.value)}
      />
    </label>
  );
}

export function Menu({ label, children }: { label: string; children: ReactNode }): ReactNode {
  return (
    <details className="menu" ref={closesByItself}>
      <summary className="button">{label}</summary>
      <div>{children}</div>
    </details>
  );
}

function closesByItself(menu: HTMLDetailsElement): () => void {
  const ending = new AbortController();
  const { signal } = ending;
  document.addEventListener(
    'pointerdown',
    ({ target }) => void (menu.contains(target as Node) || (menu.open = false)),
    { signal },
  );
  menu.addEventListener(
    'keydown',
    ({ key }) => {
      if (key !== 'Escape') return;
      menu.open = false;
      menu.querySelector('summary')!.focus();
    },
    { signal },
  );
  return () => ending.abort();
}
