// Which device in /sys/class/backlight GNOME takes for itself. It does not say.

import Gio from 'gi://Gio';

const CLASS = '/sys/class/backlight';
const RANKS = {firmware: 3, platform: 2};

function read(path) {
    return new Promise(resolve => Gio.File.new_for_path(path).load_contents_async(
        null, (file, result) => {
            try {
                resolve(new TextDecoder().decode(file.load_contents_finish(result)[1]).trim());
            } catch {
                resolve('');
            }
        }));
}

/** In udev's order, which is by path, folder by folder. */
function names() {
    const path = info => (info.get_symlink_target() ?? '').replaceAll('/', '\0');
    try {
        const children = Gio.File.new_for_path(CLASS).enumerate_children(
            'standard::name,standard::symlink-target', Gio.FileQueryInfoFlags.NOFOLLOW_SYMLINKS, null);
        return [...children].sort((a, b) => path(a) < path(b) ? -1 : 1).map(info => info.get_name());
    } catch {
        return [];
    }
}

async function rank(name) {
    const byType = RANKS[await read(`${CLASS}/${name}/type`)];
    return byType ?? Number(await read(`${CLASS}/${name}/device/enabled`) === 'enabled');
}

/** Firmware, then platform, then a raw one below a display that is in use, then any. */
export async function preferredDevice() {
    const devices = names();
    const ranks = await Promise.all(devices.map(rank));
    return devices[ranks.indexOf(Math.max(...ranks))] ?? null;
}
