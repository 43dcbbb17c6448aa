// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Backlight class devices that belong to a process.
 *
 * A sysfs write only leaves a note for the owner, so a frozen owner never holds
 * up a writer, and finds the newest value when it goes on.
 */

#include <linux/backlight.h>
#include <linux/cred.h>
#include <linux/ctype.h>
#include <linux/device.h>
#include <linux/fs.h>
#include <linux/kref.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/poll.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/uaccess.h>
#include <linux/user_namespace.h>

#include "ubacklight.h"

/* The kernel's names for these changed in 6.11; the values are sysfs ABI. */
#define POWER_ON	0
#define POWER_OFF	4

struct ubacklight {
	struct kref kref;		/* held by the file, and by a parent's devres */
	struct mutex lock;		/* protects bd and parent; taken before bd->ops_lock */
	struct backlight_device *bd;
	struct device *parent;
	char connector[UBACKLIGHT_NAME_SIZE];
	wait_queue_head_t wait;

	/* Protected by bd->ops_lock, which the core holds around our callbacks. */
	u32 written;
	struct ubacklight_writer writer;
	int actual;
	int power;
	unsigned int state;
	bool in_use;

	int last_brightness;		/* of a device that has gone with its parent */
};

static struct miscdevice ubacklight_misc;

static void ubacklight_note_writer(struct ubacklight_writer *writer)
{
	memset(writer, 0, sizeof(*writer));
	writer->pid = task_tgid_nr(current);
	writer->uid = from_kuid_munged(&init_user_ns, current_uid());
	get_task_comm(writer->comm, current->group_leader);
}

static int ubacklight_update_status(struct backlight_device *bd)
{
	struct ubacklight *ubl = bl_get_data(bd);
	u32 written = UBACKLIGHT_BRIGHTNESS;

	/*
	 * Any framebuffer's blanking lands here; the owner follows the right display.
	 * The first unblank changes no state, and shows only in use_count.
	 */
	if (bd->props.state != ubl->state || !!bd->use_count != ubl->in_use) {
		ubl->state = bd->props.state;
		ubl->in_use = bd->use_count;
		return 0;
	}

	if (bd->props.power != ubl->power) {
		ubl->power = bd->props.power;
		written = UBACKLIGHT_POWER;
	} else {
		/* Status bars count their next step from this. The owner corrects it if need be. */
		ubl->actual = bd->props.brightness;
	}

	ubacklight_note_writer(&ubl->writer);
	WRITE_ONCE(ubl->written, ubl->written | written);
	wake_up_interruptible(&ubl->wait);
	return 0;
}

static int ubacklight_get_brightness(struct backlight_device *bd)
{
	struct ubacklight *ubl = bl_get_data(bd);

	return ubl->actual;
}

static const struct backlight_ops ubacklight_ops = {
	.update_status	= ubacklight_update_status,
	.get_brightness	= ubacklight_get_brightness,
};

/* As Raspberry Pi OS's panel drivers have it: the connector's name without its card. */
static ssize_t display_name_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct ubacklight *ubl = dev_get_drvdata(dev);
	const char *dash = strchr(ubl->connector, '-');

	return sysfs_emit(buf, "%s\n", dash ? dash + 1 : "");
}
static DEVICE_ATTR_RO(display_name);

static int ubacklight_name_display(struct backlight_device *bd)
{
	struct kernfs_node *own = sysfs_get_dirent(bd->dev.kobj.sd, "display_name");

	/* Raspberry Pi's kernel gives every backlight this file, and fills it on request. */
	if (own) {
		sysfs_put(own);
		sysfs_remove_file(&bd->dev.kobj, &dev_attr_display_name.attr);
	}
	return device_create_file(&bd->dev, &dev_attr_display_name);
}

static void ubacklight_free(struct kref *kref)
{
	struct ubacklight *ubl = container_of(kref, struct ubacklight, kref);

	mutex_destroy(&ubl->lock);
	kfree(ubl);
}

static void ubacklight_unregister(struct ubacklight *ubl)
{
	struct backlight_device *bd = ubl->bd;

	if (!bd)
		return;

	get_device(&bd->dev);
	backlight_device_unregister(bd);
	ubl->last_brightness = bd->props.brightness;
	put_device(&bd->dev);
	ubl->bd = NULL;
	ubl->parent = NULL;
}

/* Runs in the connector's device_del(), while its sysfs folder is still there. */
static void ubacklight_parent_gone(struct device *parent, void *res)
{
	struct ubacklight *ubl = *(struct ubacklight **)res;

	mutex_lock(&ubl->lock);
	if (ubl->parent == parent) {
		ubacklight_unregister(ubl);
		WRITE_ONCE(ubl->written, ubl->written | UBACKLIGHT_GONE);
		wake_up_interruptible(&ubl->wait);
	}
	mutex_unlock(&ubl->lock);

	kref_put(&ubl->kref, ubacklight_free);
	module_put(THIS_MODULE);
}

static int ubacklight_is_ours(struct device *parent, void *res, void *ubl)
{
	return *(struct ubacklight **)res == ubl;
}

static int ubacklight_go_with(struct ubacklight *ubl, struct device *parent)
{
	struct ubacklight **res = devres_alloc(ubacklight_parent_gone, sizeof(*res), GFP_KERNEL);

	if (!res)
		return -ENOMEM;

	*res = ubl;
	ubl->parent = parent;
	kref_get(&ubl->kref);
	__module_get(THIS_MODULE);
	devres_add(parent, res);
	return 0;
}

static void ubacklight_destroy(struct ubacklight *ubl)
{
	/* If the entry is not found, ubacklight_parent_gone() has it, and waits for our lock. */
	if (ubl->parent &&
	    !devres_destroy(ubl->parent, ubacklight_parent_gone, ubacklight_is_ours, ubl)) {
		kref_put(&ubl->kref, ubacklight_free);	/* never the last: the file has one */
		module_put(THIS_MODULE);
	}
	ubacklight_unregister(ubl);
	WRITE_ONCE(ubl->written, 0);
}

static bool ubacklight_plain_name(const char *name)
{
	int i;

	for (i = 0; i < UBACKLIGHT_NAME_SIZE; i++) {
		if (!name[i])
			return i > 0;
		if (!isascii(name[i]))
			return false;
		if (!isalnum(name[i]) && name[i] != '_' && !(i && strchr(".-", name[i])))
			return false;
	}
	return false;
}

static int ubacklight_is_device(struct device *dev, const void *wanted)
{
	return dev == wanted;
}

/* device_del() takes a device out of its class before it releases its devres. */
static bool ubacklight_in_class(struct device *dev)
{
	struct device *found = class_find_device(dev->class, NULL, dev, ubacklight_is_device);

	put_device(found);
	return found;
}

/* DRM exports no look-up by name, but all devices share one kset. Takes a reference. */
static struct device *ubacklight_find_connector(const char *name)
{
	struct kobject *kobj = kset_find_obj(ubacklight_misc.this_device->kobj.kset, name);
	struct device *dev;

	if (!kobj)
		return NULL;

	dev = kobj_to_dev(kobj);
	if (dev->type && dev->type->name && !strcmp(dev->type->name, "drm_connector") &&
	    ubacklight_in_class(dev))
		return dev;

	put_device(dev);
	return NULL;
}

static int ubacklight_create(struct ubacklight *ubl, const struct ubacklight_create *cmd)
{
	struct backlight_properties props = {
		.max_brightness	= cmd->max_brightness,
		.brightness	= cmd->brightness,
		.type		= cmd->type,
		.scale		= cmd->scale,
	};
	struct backlight_device *bd;
	struct device *parent = NULL;
	int ret = 0;

	if (ubl->bd)
		return -EBUSY;

	if (!cmd->max_brightness || cmd->max_brightness > INT_MAX ||
	    cmd->brightness > cmd->max_brightness ||
	    cmd->type < BACKLIGHT_RAW || cmd->type > BACKLIGHT_FIRMWARE ||
	    cmd->scale > BACKLIGHT_SCALE_NON_LINEAR ||
	    !ubacklight_plain_name(cmd->name) ||
	    (cmd->connector[0] && !ubacklight_plain_name(cmd->connector)))
		return -EINVAL;

	if (cmd->connector[0]) {
		parent = ubacklight_find_connector(cmd->connector);
		if (!parent)
			return -ENODEV;
	}

	ubl->actual = cmd->brightness;
	ubl->power = POWER_ON;
	ubl->state = 0;
	ubl->in_use = false;
	WRITE_ONCE(ubl->written, 0);
	strscpy(ubl->connector, parent ? cmd->connector : "", sizeof(ubl->connector));

	bd = backlight_device_register(cmd->name, parent, ubl, &ubacklight_ops, &props);
	if (IS_ERR(bd)) {
		put_device(parent);
		return PTR_ERR(bd);
	}

	ubl->bd = bd;
	if (parent) {
		ret = ubacklight_go_with(ubl, parent);
		if (!ret && !ubacklight_in_class(parent))
			ret = -ENODEV;	/* too late for ubacklight_parent_gone() */
		if (!ret)
			ret = ubacklight_name_display(bd);
		if (ret)
			ubacklight_destroy(ubl);
	}
	put_device(parent);
	return ret;
}

static int ubacklight_update(struct ubacklight *ubl, const struct ubacklight_update *cmd)
{
	struct backlight_device *bd = ubl->bd;
	char *env[] = { "SOURCE=unknown", NULL };
	bool chosen = false, moved = false;

	if (!bd)
		return -ENODEV;

	if (cmd->brightness > bd->props.max_brightness ||
	    cmd->actual_brightness > bd->props.max_brightness ||
	    cmd->on > 1 || cmd->flags & ~UBACKLIGHT_ANNOUNCE)
		return -EINVAL;

	/*
	 * Not backlight_force_update(): it would copy the actual brightness over
	 * a newer request, and a slider that is being dragged would jump back.
	 */
	mutex_lock(&bd->ops_lock);
	if (!(ubl->written & UBACKLIGHT_BRIGHTNESS)) {
		chosen = bd->props.brightness != cmd->brightness;
		moved = ubl->actual != cmd->actual_brightness;
		bd->props.brightness = cmd->brightness;
		ubl->actual = cmd->actual_brightness;
	}
	if (!(ubl->written & UBACKLIGHT_POWER) && cmd->on != (ubl->power == POWER_ON)) {
		ubl->power = cmd->on ? POWER_ON : POWER_OFF;
		bd->props.power = ubl->power;
	}
	mutex_unlock(&bd->ops_lock);

	if (cmd->flags & UBACKLIGHT_ANNOUNCE)
		kobject_uevent_env(&bd->dev.kobj, KOBJ_CHANGE, env);
	if (chosen)
		sysfs_notify(&bd->dev.kobj, NULL, "brightness");
	if (moved)
		sysfs_notify(&bd->dev.kobj, NULL, "actual_brightness");
	return 0;
}

static ssize_t ubacklight_write(struct file *file, const char __user *buf,
				size_t count, loff_t *ppos)
{
	struct ubacklight *ubl = file->private_data;
	union {
		u32 command;
		struct ubacklight_create create;
		struct ubacklight_update update;
	} cmd;
	int ret = 0;

	if (count < sizeof(cmd.command) || count > sizeof(cmd))
		return -EINVAL;
	if (copy_from_user(&cmd, buf, count))
		return -EFAULT;

	mutex_lock(&ubl->lock);
	if (cmd.command == UBACKLIGHT_CREATE && count == sizeof(cmd.create))
		ret = ubacklight_create(ubl, &cmd.create);
	else if (cmd.command == UBACKLIGHT_UPDATE && count == sizeof(cmd.update))
		ret = ubacklight_update(ubl, &cmd.update);
	else if (cmd.command == UBACKLIGHT_DESTROY && count == sizeof(cmd.command))
		ubacklight_destroy(ubl);
	else
		ret = -EINVAL;
	mutex_unlock(&ubl->lock);

	return ret ? ret : count;
}

static bool ubacklight_take_request(struct ubacklight *ubl, struct ubacklight_request *req,
				    struct ubacklight_writer *writer)
{
	mutex_lock(&ubl->lock);
	if (ubl->bd) {
		mutex_lock(&ubl->bd->ops_lock);
		req->written = ubl->written;
		req->brightness = ubl->bd->props.brightness;
		req->on = ubl->power == POWER_ON;
		*writer = ubl->writer;
		WRITE_ONCE(ubl->written, 0);
		mutex_unlock(&ubl->bd->ops_lock);
	} else {
		req->written = ubl->written;
		req->brightness = ubl->last_brightness;
		req->on = ubl->power == POWER_ON;
		*writer = ubl->writer;
		WRITE_ONCE(ubl->written, 0);
	}
	mutex_unlock(&ubl->lock);

	return req->written;
}

static ssize_t ubacklight_read(struct file *file, char __user *buf, size_t count, loff_t *ppos)
{
	struct ubacklight *ubl = file->private_data;
	struct {
		struct ubacklight_request req;
		struct ubacklight_writer writer;
	} news;
	size_t size = count < sizeof(news) ? sizeof(news.req) : sizeof(news);

	if (count < size)
		return -EINVAL;

	while (!ubacklight_take_request(ubl, &news.req, &news.writer)) {
		if (file->f_flags & O_NONBLOCK)
			return -EAGAIN;
		if (wait_event_interruptible(ubl->wait, READ_ONCE(ubl->written)))
			return -ERESTARTSYS;
	}

	return copy_to_user(buf, &news, size) ? -EFAULT : size;
}

static __poll_t ubacklight_poll(struct file *file, poll_table *wait)
{
	struct ubacklight *ubl = file->private_data;

	poll_wait(file, &ubl->wait, wait);
	return READ_ONCE(ubl->written) ? EPOLLIN | EPOLLRDNORM : 0;
}

static int ubacklight_open(struct inode *inode, struct file *file)
{
	struct ubacklight *ubl = kzalloc(sizeof(*ubl), GFP_KERNEL);

	if (!ubl)
		return -ENOMEM;

	kref_init(&ubl->kref);
	mutex_init(&ubl->lock);
	init_waitqueue_head(&ubl->wait);
	file->private_data = ubl;
	return stream_open(inode, file);
}

static int ubacklight_release(struct inode *inode, struct file *file)
{
	struct ubacklight *ubl = file->private_data;

	mutex_lock(&ubl->lock);
	ubacklight_destroy(ubl);
	mutex_unlock(&ubl->lock);
	kref_put(&ubl->kref, ubacklight_free);
	return 0;
}

static const struct file_operations ubacklight_fops = {
	.owner		= THIS_MODULE,
	.open		= ubacklight_open,
	.release	= ubacklight_release,
	.read		= ubacklight_read,
	.write		= ubacklight_write,
	.poll		= ubacklight_poll,
};

static struct miscdevice ubacklight_misc = {
	.minor	= MISC_DYNAMIC_MINOR,
	.name	= "ubacklight",
	.fops	= &ubacklight_fops,
	.mode	= 0600,
};
module_misc_device(ubacklight_misc);

MODULE_DESCRIPTION("Backlight class devices that belong to a process");
MODULE_LICENSE("Dual MIT/GPL");
