import { API_SCOPES } from '../directory/scopes.ts';
import { PERMISSIONS } from '../oauth/scope.ts';
import type { Input } from './forms.ts';
import { linesOf, sentValue } from './forms.ts';
import type { Visit } from './visit.ts';

export function scopeInput(label: string): Input {
  const choices = API_SCOPES.map((value) => ({
    value,
    label: PERMISSIONS[value] ?? value,
    hint: value,
  }));
  return { name: 'scopes', label, control: 'checkboxes', choices };
}

export function scopesIn({ form }: Visit): string[] {
  return linesOf(sentValue(scopeInput(''), form));
}
