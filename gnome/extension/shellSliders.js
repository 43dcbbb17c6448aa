// From GNOME 49: puts our lights into the shell's own brightness manager.

import GObject from 'gi://GObject';
import Meta from 'gi://Meta';

import {InjectionManager} from 'resource:///org/gnome/shell/extensions/extension.js';
import * as Main from 'resource:///org/gnome/shell/ui/main.js';

const {BrightnessScale} =
    await import('resource:///org/gnome/shell/misc/brightnessManager.js').catch(() => ({}));

const FADE_MS = 300;
const MOST_STEPS = 20;
const HDR = 'bt2100';

/** From GNOME 51 the manager saves each scale under its monitor, which may be a laptop's too. */
function unsaved(logical) {
    const nobody = new Proxy({}, {get: () => () => 'backlight-bridge'});
    return {get_number: () => logical.get_number(), get_monitors: () => [nobody]};
}

/** In HDR, mutter gives a monitor such a backlight. GNOME 49 and 50 have no other sign of HDR. */
function dimsInSoftware(backlight) {
    return backlight?.constructor.$gtype.name === 'MetaBacklightRefWhite';
}

function isInHdr(monitor) {
    return dimsInSoftware(monitor.get_backlight());
}

/** What the manager asks of a monitor's scale, for one of our lights. */
const LightScale = BrightnessScale && GObject.registerClass(
class BacklightBridgeScale extends BrightnessScale {
    constructor(manager, light, monitor, name, temporaries) {
        super(name, light.fraction, Math.min(light.facts.MaxBrightness, MOST_STEPS));
        this.light = light;
        this.monitor = unsaved(monitor);
        this._manager = manager;
        this._temporaries = temporaries;
        this._factor = 1;
        this._outsideSet = false;
        this._scaleChanged = true;
    }

    /** Somebody else has set the level, which ends our temporary one unless it was automatic. */
    follow() {
        this._outsideSet = !this.light.facts.Overridden;
        if (this._outsideSet)
            this._temporaries.delete(this.light);
        // GNOME 49.0's setter would drop a small change.
        this._value = this.light.fraction;
        this.notify('value');
    }

    /** True makes the manager stop dimming. */
    syncWithBacklight() {
        const outsideSet = this._outsideSet;
        this._outsideSet = false;
        return outsideSet;
    }

    syncWithScale(globalScale) {
        this.value = globalScale.value * this._factor;
    }

    updateScaleFactor(highest) {
        this._factor = this.value / highest;
    }

    /** `value` is the user's; `fraction` is that after dimming and automatic brightness. */
    setBacklight(fraction) {
        const {light} = this;
        const chosen = light.levelAt(this.value);
        let shown = light.levelAt(fraction);
        if (light.facts.Automatic) // the service follows the room already
            shown = this._manager.dimming ? Math.min(shown, chosen) : chosen;
        const {autoBrightnessTarget, dimming} = this._manager;
        const adapts = autoBrightnessTarget >= 0 && !dimming && !light.facts.Automatic;
        const temporary = shown === chosen && !adapts ? null : shown;
        const before = this._temporaries.get(light) ?? null;
        if (chosen !== light.level)
            light.choose(chosen, temporary);
        else if (temporary === before)
            return;
        else if (adapts)
            light.adapt(temporary, FADE_MS);
        else
            light.override(temporary, FADE_MS);
        this._temporaries.set(light, temporary);
    }
});

export class ShellSliders {
    /** These members are private, so a later shell may lack them. */
    static get possible() {
        const manager = Main.brightnessManager;
        return Boolean(LightScale) && manager?._monitorScales instanceof Map &&
            '_globalScale' in manager &&
            [manager._sync, manager._monitorsChanged, Meta.Monitor?.prototype.get_backlight]
                .every(one => typeof one === 'function');
    }

    constructor(onChange, onFailure) {
        this._manager = Main.brightnessManager;
        this._onChange = onChange;
        this._lights = [];
        this._known = {lights: [], preferred: null};
        this._scales = [];
        this._temporaries = new WeakMap();
        this._globalScale = null;
        this._joined = false;

        // A scale of the manager's own would write a stale level to our class device, or that of
        // the other half of a mirror. So it is not shown ours.
        const self = this;
        this._injections = new InjectionManager();
        this._injections.overrideMethod(Meta.Monitor.prototype, 'get_backlight', get => function () {
            const backlight = get.call(this);
            return self._isOurs(this) && !dimsInSoftware(backlight) ? null : backlight;
        });
        // The manager makes its scales anew whenever monitors change, and then calls _sync().
        this._injections.overrideMethod(this._manager, '_sync', sync => function (...args) {
            try {
                self._join();
                sync.apply(this, args);
            } catch (error) {
                this._inhibitUpdates = false;
                onFailure(error);
            }
        });
        global.backend.get_monitor_manager().connectObject('monitors-changed', () => {
            if (this._lights.length > 0 && this._scales.length === 0)
                this._rebuild(); // a light's display may have come back
        }, this);
    }

    destroy() {
        global.backend.get_monitor_manager().disconnectObject(this);
        this._injections.clear();
        delete this._manager._sync;
        this._leave();
        this._manager._monitorsChanged();
        this._globalScale?.destroy?.();
    }

    /** Class devices outlast a restart of the service, so they stay hidden while it is `away`. */
    arrange(lights, preferred, away) {
        if (lights.length === 0 && this._known.lights.length === 0)
            return;
        this._lights = lights;
        if (!away)
            this._known = {lights, preferred};
        this._rebuild();
    }

    actsOnKeys(light) {
        return this._isInHdr(light) || this._scales.some(scale => scale.light === light);
    }

    get connectorsInHdr() {
        return this._monitors.filter(isInHdr).map(monitor => monitor.get_connector());
    }

    get _monitors() {
        return global.backend.get_monitor_manager().get_monitors();
    }

    _isInHdr(light) {
        return this._monitors.some(monitor => this._isLitBy(monitor, light) && isInHdr(monitor));
    }

    _isLitBy(monitor, light) {
        if (light.connector)
            return monitor.get_connector() === light.connector;
        return light.facts.Name === this._known.preferred && monitor.is_builtin();
    }

    _isOurs(monitor) {
        const {lights, preferred} = this._known;
        return lights.some(light => this._isLitBy(monitor, light) ||
            (monitor.is_builtin() && light.facts.Name === preferred));
    }

    /** GNOME 51 would restore these at the next login, before any extension runs. */
    _forgetSaved() {
        const manager = this._manager;
        const ours = this._monitors
            .filter(monitor => this._isOurs(monitor)).map(monitor => monitor.get_connector());
        const saved = manager._getState?.() ?? [];
        const kept = saved.filter(({id}) => id._colorMode === HDR || !ours.includes(id._connector));
        if (kept.length < saved.length)
            manager._setState(kept);
    }

    _rebuild() {
        this._leave();
        this._joined = false;
        this._manager._monitorsChanged();
    }

    _leave() {
        const {_monitorScales: scales} = this._manager;
        for (const [key, scale] of scales) {
            if (this._scales.includes(scale)) {
                scales.delete(key);
                scale.destroy?.();
            }
        }
        this._scales.forEach(scale => scale.light.disconnectObject(this));
        this._scales = [];
        if (this._manager._globalScale === this._globalScale)
            this._manager._globalScale = null;
    }

    _join() {
        const manager = this._manager;
        const present = [...manager._monitorScales.values()];
        if (this._joined && this._scales.every(scale => present.includes(scale)))
            return;
        this._leave();
        this._joined = true;
        this._forgetSaved();
        this._lights.forEach(light => this._add(light));
        if (!manager._globalScale && manager._monitorScales.size > 0) {
            this._globalScale ??= this._newGlobalScale();
            manager._globalScale = this._globalScale;
        }
        this._onChange();
    }

    _add(light) {
        const manager = this._manager;
        const logicals = global.backend.get_monitor_manager().get_logical_monitors();
        const isLitBy = monitor => this._isLitBy(monitor, light);
        const logical = logicals.find(one => one.get_monitors().some(isLitBy));
        if (!logical && (light.connector || logicals.length === 0))
            return; // its display is off
        if (this._isInHdr(light)) { // the manager has a scale of its own for it
            if (this._temporaries.delete(light))
                light.override(null, 0);
            return;
        }

        // The keys for one display look a scale up by its logical monitor, which a mirror shares.
        const key = logical && !manager._monitorScales.has(logical) ? logical : light;
        const name = this._label(light, logical?.get_monitors().find(isLitBy));
        const scale = new LightScale(manager, light, logical ?? logicals[0], name, this._temporaries);
        scale.connect('notify::value', () => this._userMoved(scale, '_scaleChanged'));
        light.connectObject('moved', () => {
            manager._inhibitUpdates = true;
            scale.follow();
            manager._inhibitUpdates = false;
            scale._scaleChanged = true;
            manager._sync({showOSD: false});
        }, this);
        manager._monitorScales.set(key, scale);
        this._scales.push(scale);
    }

    _label(light, monitor) {
        const model = monitor?.get_display_name();
        const alike = this._monitors.filter(one => one.get_display_name() === model);
        if (alike.length > 1)
            return `${light.facts.Name} (${light.connector})`;
        return model ?? light.facts.Name;
    }

    _newGlobalScale() {
        const scale = new BrightnessScale('Brightness', 1, MOST_STEPS);
        scale.connect('notify::value', () => this._userMoved(this._manager, '_globalScaleChanged'));
        return scale;
    }

    _userMoved(object, flag) {
        const manager = this._manager;
        if (manager._inhibitUpdates)
            return;
        object[flag] = true;
        manager._sync();
        if (GObject.signal_lookup('user-update', manager.constructor.$gtype))
            manager.emit('user-update');
    }
}
