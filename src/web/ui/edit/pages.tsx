/*! Includes CodeMirror and Lezer. Copyright (C) 2018-present Marijn Haverbeke and others. MIT License: https://opensource.org/license/mit */
import type { ComponentChildren } from 'preact';
import { useMemo } from 'preact/hooks';
import type { DashboardSnapshot } from '../../api/dashboard/dashboard.js';
import type { PageAddress } from '../route.js';
import { NewAutomation } from './create/new-automation.js';
import { FilePage } from './pages/file.js';
import { FileListPage } from './pages/file-list.js';

export interface EditPageProps {
  readonly route: PageAddress;
  readonly snapshot: DashboardSnapshot;
}

/** The entry of the bundle for editing. Outside this folder, only `import()` and types may name its files. */
export function EditPages({ route: { editing, file, blueprint }, snapshot }: EditPageProps): ComponentChildren {
  const [machine] = Object.entries(snapshot.editing?.files ?? {}).find(([, name]) => name === file) ?? [];
  // Busy machines bring several snapshots a second, and none of them concerns the editor.
  const page = useMemo(() => file !== undefined && <FilePage name={file} machine={machine} />, [file, machine]);
  if (editing === 'new') return <NewAutomation snapshot={snapshot} blueprint={blueprint} />;
  return page || <FileListPage snapshot={snapshot} />;
}
