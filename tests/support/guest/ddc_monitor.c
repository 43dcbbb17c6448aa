// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * A bus for each named DRM connector, with that connector's EDID at 0x50 and a DDC/CI monitor
 * at 0x37. Its parameters are the monitor's buttons, and its account of what it was sent.
 */
#include <drm/drm_connector.h>
#include <drm/drm_property.h>
#include <linux/i2c.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/sched.h>

#define MOST 2

static char *connector[MOST];
static int connectors;
module_param_array(connector, charp, &connectors, 0444);

static int level[MOST] = { 52, 52 };
module_param_array(level, int, NULL, 0644);

static bool silent;
module_param(silent, bool, 0644);

static bool loses;			/* it acknowledges each Set, and does nothing */
module_param(loses, bool, 0644);

static int always_reads = -1;
module_param(always_reads, int, 0644);

/*
 * child:   the bus is below the connector.
 * dock:    it is a DPMST bus below the GPU, and nothing links it to the connector.
 * passive: it is the connector's ddc link, and the bus below the connector is dead.
 * native:  it is below the connector, and the ddc link is dead.
 */
static char *wiring = "child";
module_param(wiring, charp, 0444);

/*
 * What the EDID does with an offset: keeps it; forgets it at a STOP; ignores it, and reads on;
 * or rewinds to 0 for each read.
 */
static char *offset = "keeps";
module_param(offset, charp, 0444);

static bool no_edid;
module_param(no_edid, bool, 0644);

static bool zero_edid;
module_param(zero_edid, bool, 0644);

static bool overridden;			/* its own EDID has another pixel clock than the kernel's */
module_param(overridden, bool, 0644);

static int gets, hasty;
module_param(gets, int, 0644);
module_param(hasty, int, 0644);		/* requests within 50 ms of a reply */

static int sets, early, damaged;
module_param(sets, int, 0644);
module_param(early, int, 0644);		/* transfers that did not wait */
module_param(damaged, int, 0644);	/* bad requests, and exchanges that another process entered */

static struct monitor {
	struct i2c_adapter adapter;
	struct i2c_adapter dead;
	struct kobject *linked;		/* the connector, if we gave it a ddc link */
	struct drm_connector *connector;
	u8 edid_offset;
	int asked;			/* the code that awaits its read, or -1 */
	pid_t asker;
	ktime_t ready, rested;
} monitors[MOST];

static u8 checksum(u8 sum, const u8 *bytes, int count)
{
	while (count--)
		sum ^= bytes[count];
	return sum;
}

static bool too_early(struct monitor *monitor)
{
	bool is_early = ktime_before(ktime_get(), monitor->ready);

	if (monitor->asked >= 0 && monitor->asker != current->tgid)
		damaged++;
	early += is_early;
	return is_early;
}

static void take_request(struct monitor *monitor, const u8 *bytes, int count)
{
	bool is_early;

	if (count < 4)			/* ddcutil looks for the address with a lone 00 */
		return;
	is_early = too_early(monitor);
	hasty += ktime_before(ktime_get(), monitor->rested);
	monitor->asked = -1;
	if (bytes[0] != 0x51 || bytes[1] != 0x80 + count - 3 || checksum(0x6e, bytes, count)) {
		damaged++;
	} else if (!is_early && count == 5 && bytes[2] == 0x01) {
		gets++;
		monitor->asked = bytes[3];
		monitor->asker = current->tgid;
		monitor->ready = ktime_add_ms(ktime_get(), 40);
	} else if (!is_early && count == 7 && bytes[2] == 0x03 && bytes[3] == 0x10) {
		if (!loses)
			level[monitor - monitors] = min(bytes[4] << 8 | bytes[5], 100);
		sets++;
		monitor->ready = ktime_add_ms(ktime_get(), 50);
	}
}

static void give_reply(struct monitor *monitor, u8 *bytes, int count)
{
	static const u8 null_reply[] = { 0x6e, 0x80, 0xbe };
	u8 reply[11] = { 0x6e, 0x88, 0x02, monitor->asked != 0x10, monitor->asked };
	bool null = count < sizeof(reply) || too_early(monitor) || monitor->asked < 0;

	if (monitor->asked == 0x10) {
		reply[7] = 100;
		reply[9] = always_reads < 0 ? level[monitor - monitors] : always_reads;
	}
	reply[10] = checksum(0x50, reply, 10);
	for (int i = 0; i < count; i++)
		bytes[i] = null ? null_reply[i % 3] : i < sizeof(reply) ? reply[i] : 0;
	if (count >= sizeof(reply)) {
		monitor->asked = -1;
		monitor->rested = ktime_add_ms(ktime_get(), 50);
	}
}

static u8 edid_byte(struct drm_property_blob *edid, u8 at)
{
	u8 byte = at < edid->length ? ((u8 *)edid->data)[at] : 0xff;

	if (zero_edid)
		return 0;
	if (overridden && at == 54)
		return byte + 1;
	if (overridden && at == 127)
		return byte - 1;
	return byte;
}

static int monitor_transfer(struct i2c_adapter *adapter, struct i2c_msg *messages, int count)
{
	struct monitor *monitor = container_of(adapter, struct monitor, adapter);
	struct drm_property_blob *edid = no_edid ? NULL : monitor->connector->edid_blob_ptr;

	for (struct i2c_msg *one = messages; one < messages + count; one++) {
		bool reads = one->flags & I2C_M_RD;

		if (one->len > 255 && !strcmp(wiring, "dock"))
			return -EIO;	/* as drm_dp_mst_i2c_xfer() does */
		if (one->addr == 0x50 && edid && reads) {
			if (!strcmp(offset, "rewinds"))
				monitor->edid_offset = 0;
			for (int i = 0; i < one->len; i++)
				one->buf[i] = edid_byte(edid, monitor->edid_offset++);
		} else if (one->addr == 0x50 && edid) {
			if (strcmp(offset, "ignores"))
				monitor->edid_offset = one->len ? one->buf[0] : 0;
		} else if (one->addr != 0x37 || silent) {
			return -ENXIO;
		} else if (reads) {
			give_reply(monitor, one->buf, one->len);
		} else {
			take_request(monitor, one->buf, one->len);
		}
	}
	if (!strcmp(offset, "forgets"))
		monitor->edid_offset = 128;
	return count;
}

static int dead_transfer(struct i2c_adapter *adapter, struct i2c_msg *messages, int count)
{
	return -ENXIO;
}

static u32 monitor_functionality(struct i2c_adapter *adapter)
{
	return I2C_FUNC_I2C | I2C_FUNC_SMBUS_EMUL;
}

static const struct i2c_algorithm monitor_algorithm = {
	.master_xfer = monitor_transfer,
	.functionality = monitor_functionality,
};

static const struct i2c_algorithm dead_algorithm = {
	.master_xfer = dead_transfer,
	.functionality = monitor_functionality,
};

static int add_bus(struct i2c_adapter *adapter, const struct i2c_algorithm *algorithm,
		   struct device *parent, const char *name)
{
	int ret;

	adapter->owner = THIS_MODULE;
	adapter->algo = algorithm;
	adapter->dev.parent = parent;
	strscpy(adapter->name, name, sizeof(adapter->name));
	ret = i2c_add_adapter(adapter);
	if (ret)
		adapter->algo = NULL;
	return ret;
}

static int wire_up(struct monitor *monitor, struct device *socket)
{
	struct device *gpu = socket->parent->parent;
	bool dock = !strcmp(wiring, "dock"), passive = !strcmp(wiring, "passive");
	struct i2c_adapter *link = passive ? &monitor->adapter : &monitor->dead;
	int ret = 0;

	monitor->asked = -1;
	monitor->edid_offset = 128;	/* as after the kernel's own read of the first block */
	monitor->connector = dev_get_drvdata(socket);
	if (dock || !strcmp(wiring, "child"))
		return add_bus(&monitor->adapter, &monitor_algorithm, dock ? gpu : socket,
			       dock ? "DPMST" : "test monitor");
	ret = add_bus(&monitor->dead, &dead_algorithm, passive ? socket : gpu, "dead end");
	if (!ret)
		ret = add_bus(&monitor->adapter, &monitor_algorithm, passive ? gpu : socket,
			      "test monitor");
	if (!ret)
		ret = sysfs_create_link(&socket->kobj, &link->dev.kobj, "ddc");
	if (!ret)
		monitor->linked = &socket->kobj;
	return ret;
}

static void monitors_exit(void)
{
	for (struct monitor *monitor = monitors; monitor < monitors + MOST; monitor++) {
		if (monitor->linked)
			sysfs_remove_link(monitor->linked, "ddc");
		if (monitor->adapter.algo)
			i2c_del_adapter(&monitor->adapter);
		if (monitor->dead.algo)
			i2c_del_adapter(&monitor->dead);
	}
}
module_exit(monitors_exit);

static int __init monitors_init(void)
{
	/* DRM exports no look-up by name, but all devices share one kset. */
	struct platform_device *any = platform_device_register_simple("test-monitor", 0, NULL, 0);
	int ret = PTR_ERR_OR_ZERO(any);

	if (ret)
		return ret;
	for (int i = 0; i < connectors && !ret; i++) {
		struct kobject *found = kset_find_obj(any->dev.kobj.kset, connector[i]);

		if (!found) {
			ret = -ENODEV;
			break;
		}
		ret = wire_up(&monitors[i], kobj_to_dev(found));
		kobject_put(found);
	}
	platform_device_unregister(any);
	if (ret)
		monitors_exit();
	return ret;
}
module_init(monitors_init);

MODULE_DESCRIPTION("DDC/CI monitors below DRM connectors, for tests");
MODULE_LICENSE("Dual MIT/GPL");
