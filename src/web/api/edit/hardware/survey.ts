import { Catalog } from '../../../../adapters/hardware/catalog.js';
import { computerItems } from '../../../../adapters/hardware/computer.js';
import { entityItem, notifierItems } from '../../../../adapters/hardware/entities.js';
import { Onlooker } from '../../../../adapters/hardware/onlooker.js';
import { Privacy } from '../../../../adapters/hardware/privacy.js';
import type { ApiConnection } from '../../../../adapters/home-assistant/api/connection.js';
import { endpointOf } from '../../../../adapters/mqtt/settings.js';
import { SystemClock } from '../../../../core/clock.js';
import type { EntityState } from '../../../../device/home-assistant/entity.js';
import { MASK } from '../../../../device/shape.js';
import { folderSecrets } from '../refusals/folder-secrets.js';
import type { EditContext } from '../route.js';

/** How often this computer's sensors are read. */
const SENSORS_MS = 10_000;
const ignore = (): void => {};

/** The daemon's own passwords, and every secret that a device could name. */
function knownSecrets({ options, folder }: SurveyContext): string[] {
  const { broker, homeAssistant, httpToken } = options.hardware;
  const own = [endpointOf(broker).password, homeAssistant?.token, httpToken];
  return [...own, ...folderSecrets(folder.path).map(([, value]) => value)].filter((value) => value !== undefined);
}

type SurveyContext = Pick<EditContext, 'options' | 'folder' | 'gateway'>;

/** Why Home Assistant's settings are not tried again. It can ban an address for failed logins. */
const givenUp = new WeakMap<object, string>();
const ONE_CLIENT =
  'The broker takes only one client for each login, and that is the daemon, so its hardware is not listed. Write it by hand.';

/** One look at all the places where hardware shows. It has connections of its own, which end with it. */
export class Survey {
  readonly catalog: Catalog;
  /** How many of those places have yet to answer. */
  awaited = 0;
  private readonly privacy: Privacy;
  private readonly onlooker: Onlooker;
  private home: ApiConnection | undefined;
  private sensors: NodeJS.Timeout | undefined;
  private unwatch = ignore;
  private stopped = false;

  constructor(
    private readonly context: SurveyContext,
    changed: (id: string) => void,
  ) {
    this.privacy = new Privacy(context.gateway.topics.prefix, knownSecrets(context));
    this.catalog = new Catalog(this.privacy, context.options.hardware.discoveryPrefix ?? 'homeassistant', changed);
    this.onlooker = new Onlooker(this.catalog);
  }

  start(): void {
    const { gateway } = this.context;
    this.privacy.follow(gateway.devices.values());
    this.unwatch = gateway.watch({
      device: () => this.privacy.follow(gateway.devices.values()),
      step: ({ commands = [] }) => {
        for (const command of commands) this.privacy.sent(command);
      },
    });
    for (const look of [this.askBroker(), this.readSensors(), this.askHome()]) {
      this.awaited++;
      void look
        .catch(() => this.catalog.notes.add('Some hardware could not be looked for.'))
        .then(() => this.awaited--);
    }
  }

  async stop(): Promise<void> {
    this.stopped = true;
    this.unwatch();
    clearTimeout(this.sensors);
    await Promise.all([this.onlooker.stop(), this.home?.stop()]);
  }

  private async askBroker(): Promise<void> {
    const { broker, secondClient } = this.context.options.hardware;
    const displaces = secondClient !== undefined && (await secondClient.displacesDaemon());
    if (displaces === false) await this.onlooker.start(broker);
    else this.catalog.notes.add(displaces ? ONE_CLIENT : 'The broker cannot be reached.');
  }

  private async readSensors(): Promise<void> {
    const items = await computerItems(this.context.options.sysfs ?? '/sys');
    this.catalog.list('computer', () => items);
    if (!this.stopped) this.sensors = setTimeout(() => this.readSensors().catch(ignore), SENSORS_MS);
  }

  private showEntity(id: string, entity: EntityState | undefined, heard?: number): void {
    this.catalog.list(`entity/${id}`, () =>
      (entity === undefined ? [] : entityItem(id, entity)).map((item) => {
        const hides = (now: string): boolean =>
          this.privacy.hidesEntity(id, entity?.attributes ?? {}) || this.privacy.shown('', now) === MASK;
        const offers = item.offers.map((offer) => (offer.now && hides(offer.now) ? { ...offer, now: MASK } : offer));
        return { ...item, offers, heard };
      }),
    );
  }

  private async askHome(): Promise<void> {
    const { homeAssistant } = this.context.options.hardware;
    if (homeAssistant === undefined) return;
    const { notes } = this.catalog;
    const refusal = givenUp.get(homeAssistant);
    if (refusal !== undefined) return void notes.add(refusal);
    const { apiEndpoint } = await import('../../../../adapters/home-assistant/api/endpoint.js');
    const { ApiConnection } = await import('../../../../adapters/home-assistant/api/connection.js');
    if (this.stopped) return;
    const log = { debug: ignore, info: ignore, warn: ignore, error: ignore };
    const home = new ApiConnection(apiEndpoint(homeAssistant.url, homeAssistant.token), new SystemClock(), log);
    this.home = home;
    let absence = '';
    await new Promise<void>((answered) =>
      home.start({
        connected: (states) => {
          notes.delete(absence);
          for (const [id, entity] of states) this.showEntity(id, entity);
          home.actions('notify', (names) => {
            this.catalog.list('notifiers', () => notifierItems(names));
            answered();
          });
        },
        changed: (id, entity) => this.showEntity(id, entity, Date.now()),
        disconnected: ({ why, lasting }) => {
          notes.delete(absence);
          absence = `${why}.`;
          notes.add(absence);
          if (lasting) {
            givenUp.set(homeAssistant, absence);
            void home.stop();
          }
          answered();
        },
      }),
    );
  }
}
