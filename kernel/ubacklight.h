/* SPDX-License-Identifier: (GPL-2.0-only WITH Linux-syscall-note) OR MIT */
/*
 * The interface of /dev/ubacklight. Each open file owns at most one device.
 * write() takes one whole command; read() returns one struct ubacklight_request,
 * and after it a struct ubacklight_writer if the buffer has room for both.
 */
#ifndef _UBACKLIGHT_H
#define _UBACKLIGHT_H

#include <linux/types.h>

#define UBACKLIGHT_NAME_SIZE	64

#define UBACKLIGHT_CREATE	1
#define UBACKLIGHT_UPDATE	2
#define UBACKLIGHT_DESTROY	3	/* a bare __u32; closing the file does the same */

struct ubacklight_create {
	__u32 command;
	__u32 max_brightness;			/* 1 to INT_MAX */
	__u32 brightness;
	__u32 type;				/* 1 raw, 2 platform, 3 firmware */
	__u32 scale;				/* 0 unknown, 1 linear, 2 non-linear */
	char name[UBACKLIGHT_NAME_SIZE];	/* letters, digits, '_', '.', '-' */
	char connector[UBACKLIGHT_NAME_SIZE];	/* the parent, as "card0-DP-1", or "" */
};

#define UBACKLIGHT_ANNOUNCE	0x1	/* send a change uevent */

/*
 * A sysfs write sets both brightness and actual_brightness. This never overwrites one that has
 * not been read yet. Each of the two files that it changes wakes those who poll or watch it.
 */
struct ubacklight_update {
	__u32 command;
	__u32 brightness;
	__u32 actual_brightness;
	__u32 on;				/* 0 or 1 */
	__u32 flags;
};

#define UBACKLIGHT_BRIGHTNESS	0x1
#define UBACKLIGHT_POWER	0x2
#define UBACKLIGHT_GONE		0x4	/* the device went with its parent; create it again */

/* The newest values, and which of them were written since the last read(). */
struct ubacklight_request {
	__u32 written;
	__u32 brightness;
	__u32 on;
};

/* Who made the newest of those writes. A module before 0.6.0 never returns this. */
struct ubacklight_writer {
	__u32 pid;				/* both as the initial namespaces see them */
	__u32 uid;
	char comm[16];				/* the program's name, which it can choose */
};

#endif /* _UBACKLIGHT_H */
