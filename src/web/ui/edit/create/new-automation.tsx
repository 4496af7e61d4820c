import type { ComponentChildren } from 'preact';
import type { DashboardSnapshot } from '../../../api/dashboard/dashboard.js';

export function NewAutomation(_props: { snapshot: DashboardSnapshot }): ComponentChildren {
  return (
    <div class="title">
      <h1>New automation</h1>
    </div>
  );
}
