// The service, as seen over the system bus.

import Gio from 'gi://Gio';
import GLib from 'gi://GLib';

import {EventEmitter} from 'resource:///org/gnome/shell/misc/signals.js';

const NAME = 'org.backlightbridge.Bridge1';
const ROOT = '/org/backlightbridge/Bridge1';
const BACKLIGHT = 'org.backlightbridge.Backlight1';
const PROPERTIES = 'org.freedesktop.DBus.Properties';
const MANAGER = 'org.freedesktop.DBus.ObjectManager';

// A change of one of these changes which sliders there are.
const ARRANGING = ['Connector', 'Follows', 'InSysfs', 'MaxBrightness'];

/** Emits 'moved' when somebody else has changed its level. */
class Light extends EventEmitter {
    constructor(bridge, path, facts) {
        super();
        this.facts = facts;
        this.level = facts.Brightness;
        this._bridge = bridge;
        this._path = path;
        this._unanswered = 0;
    }

    /** The kernel's card0-HDMI-A-1 is mutter's HDMI-1. */
    get connector() {
        return this.facts.Connector.replace(/^card\d+-/, '')
            .replace(/^HDMI-A-/, 'HDMI-').replace(/^Unknown-/, 'None-');
    }

    get fraction() {
        return this.level / this.facts.MaxBrightness;
    }

    levelAt(fraction) {
        return Math.round(fraction * this.facts.MaxBrightness);
    }

    choose(level, temporary = null) {
        this.level = level;
        if (temporary === null)
            this._request('SetBrightness', level, 0);
        else
            this._request('SetLevels', level, temporary, 0);
    }

    override(temporary, fadeMs) {
        if (temporary === null)
            this._request('EndOverride', fadeMs);
        else
            this._request('Override', temporary, fadeMs);
    }

    /** An override that is GNOME's automatic brightness, which the service may hold back. */
    adapt(level, fadeMs) {
        this._request('Adapt', level, fadeMs);
    }

    update(news) {
        Object.assign(this.facts, news);
        // Until our requests are answered, news is older than a slider that is being dragged.
        if (this._unanswered === 0 && this.facts.Brightness !== this.level) {
            this.level = this.facts.Brightness;
            this.emit('moved');
        }
    }

    async _request(method, ...numbers) {
        const parameters = new GLib.Variant(`(${'u'.repeat(numbers.length)})`, numbers);
        this._unanswered++;
        await this._bridge.call(this._path, BACKLIGHT, method, parameters);
        let reply = null;
        if (this._unanswered === 1) {
            reply = await this._bridge.read(
                this._path, PROPERTIES, 'GetAll', new GLib.Variant('(s)', [BACKLIGHT]));
        }
        this._unanswered--;
        this.update(reply?.[0] ?? {Brightness: this.level});
    }
}

/** Emits 'arranged' when its lights change, 'news' with a light, and 'stepped' with a light. */
export class Bridge extends EventEmitter {
    constructor() {
        super();
        this._lights = new Map();
        this._signalsSeen = 0;
        this.away = true;
        this._cancellable = new Gio.Cancellable();
        this._subscription = Gio.DBus.system.signal_subscribe(
            NAME, null, null, null, null, Gio.DBusSignalFlags.NONE,
            (bus, sender, path, iface, member, body) =>
                this._onSignal(path, member, body.recursiveUnpack()));
        this._watch = Gio.bus_watch_name_on_connection(
            Gio.DBus.system, NAME, Gio.BusNameWatcherFlags.NONE,
            () => this._load(), () => this._replace(null));
    }

    destroy() {
        this._cancellable.cancel();
        Gio.bus_unwatch_name(this._watch);
        Gio.DBus.system.signal_unsubscribe(this._subscription);
        // This also ends any dimming of ours.
        Gio.DBus.system.call(NAME, ROOT, NAME, 'Leave', null, null,
            Gio.DBusCallFlags.NO_AUTO_START, -1, null, null);
        this.disconnectAll();
    }

    get all() {
        return [...this._lights.values()];
    }

    get leaders() {
        return this.all.filter(light => !light.facts.Follows);
    }

    /** Tells the service for which lights GNOME acts on the keys, so that no press waits. */
    attend(actsOnKeys) {
        const keys = Object.fromEntries(
            this.leaders.map(light => [light.facts.Name, actsOnKeys(light)]));
        this.call(ROOT, NAME, 'Attend', new GLib.Variant('(sa{sb}b)', ['GNOME', keys, true]));
    }

    tellHdr(connectors) {
        this.call(ROOT, NAME, 'HighDynamicRange', new GLib.Variant('(as)', [connectors]));
    }

    tellBlanking(blank) {
        this.call(ROOT, NAME, 'Blanking', new GLib.Variant('(b)', [blank]));
    }

    /** Resolves to null on failure, as while the service is away or the session is behind. */
    call(path, iface, method, parameters) {
        return new Promise(resolve => Gio.DBus.system.call(
            NAME, path, iface, method, parameters, null,
            Gio.DBusCallFlags.NO_AUTO_START, -1, this._cancellable, (bus, result) => {
                try {
                    resolve(bus.call_finish(result).recursiveUnpack());
                } catch (error) {
                    console.debug(`backlight-bridge: ${method}: ${error.message}`);
                    resolve(null);
                }
            }));
    }

    /** In a busy shell a signal overtakes the reply that came before it, so that is asked again. */
    async read(...request) {
        const before = this._signalsSeen;
        const reply = await this.call(...request);
        return reply && before !== this._signalsSeen ? this.read(...request) : reply;
    }

    async _load() {
        const reply = await this.read(ROOT, MANAGER, 'GetManagedObjects', null);
        if (reply)
            this._replace(reply[0]);
    }

    _replace(objects) {
        const before = this._lights;
        this.away = objects === null;
        this._lights = new Map(Object.entries(objects ?? {}).map(([path, {[BACKLIGHT]: facts}]) => {
            before.get(path)?.update(facts);
            return [path, before.get(path) ?? new Light(this, path, facts)];
        }));
        this.emit('arranged');
        this.all.forEach(light => this.emit('news', light));
    }

    _onSignal(path, member, body) {
        this._signalsSeen++;
        const light = this._lights.get(path);
        if (member.startsWith('Interfaces')) {
            this._load();
        } else if (light && member === 'Stepped') {
            this.emit('stepped', light);
        } else if (light && member === 'PropertiesChanged') {
            light.update(body[1]);
            if (ARRANGING.some(name => name in body[1]))
                this.emit('arranged');
            this.emit('news', light);
        }
    }
}
