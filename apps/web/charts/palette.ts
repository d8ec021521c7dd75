/** Each stands out on both the light and the dark background. */
const COLOURS = [
  '#3b82f6',
  '#ea7a12',
  '#10a37f',
  '#d946a8',
  '#8b5cf6',
  '#dc4444',
  '#0ea5b7',
  '#a3911a',
  '#7c8798',
  '#a16244',
];

export const colourOf = (index: number): string => COLOURS[index % COLOURS.length]!;
