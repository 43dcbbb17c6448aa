<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
 "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<!-- The service answers Introspect from this file. docs/dbus.md describes each member. -->
<node>
  <interface name="org.freedesktop.login1.Manager">
    <method name="GetSession">
      <arg name="session_id" type="s" direction="in"/>
      <arg name="object_path" type="o" direction="out"/>
    </method>
    <method name="GetSessionByPID">
      <arg name="pid" type="u" direction="in"/>
      <arg name="object_path" type="o" direction="out"/>
    </method>
  </interface>

  <interface name="org.freedesktop.login1.Session">
    <method name="SetBrightness">
      <arg name="subsystem" type="s" direction="in"/>
      <arg name="name" type="s" direction="in"/>
      <arg name="brightness" type="u" direction="in"/>
    </method>
  </interface>

  <interface name="org.backlightbridge.Bridge1">
    <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false"/>
    <property name="Version" type="s" access="read"/>
    <property name="Problems" type="as" access="read"/>
    <property name="Desktop" type="s" access="read"/>
    <property name="ConfigurationDigest" type="s" access="read"/>
    <property name="Unsaved" type="s" access="read"/>
    <property name="Disabled" type="as" access="read"/>
    <property name="Returning" type="a{su}" access="read"/>
    <property name="Unplugged" type="as" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="true"/>
    </property>
    <property name="Expected" type="as" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="true"/>
    </property>
    <method name="Reload"/>
    <method name="Search"/>
    <method name="Find">
      <arg name="name" type="s" direction="in"/>
      <arg name="properties" type="a{sv}" direction="out"/>
    </method>
    <method name="Step">
      <arg name="name" type="s" direction="in"/>
      <arg name="steps" type="i" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
      <arg name="brightness" type="u" direction="out"/>
    </method>
    <method name="History">
      <arg name="events" type="a(dsss)" direction="out"/>
    </method>
    <method name="Transfers">
      <arg name="transfers" type="a(dss)" direction="out"/>
    </method>
    <method name="Introduce">
      <arg name="name" type="s" direction="in"/>
    </method>
    <method name="IntroduceOrigin">
      <arg name="parent" type="s" direction="in"/>
      <arg name="unit" type="s" direction="in"/>
    </method>
    <method name="HistoryWithCallers">
      <arg name="events" type="a(dsssa{ss})" direction="out"/>
    </method>
    <method name="Attend">
      <arg name="desktop" type="s" direction="in"/>
      <arg name="keys" type="a{sb}" direction="in"/>
      <arg name="tells_blanking" type="b" direction="in"/>
    </method>
    <method name="HighDynamicRange">
      <arg name="connectors" type="as" direction="in"/>
    </method>
    <method name="Leave"/>
    <method name="StandbyWanted">
      <arg name="outputs" type="as" direction="out"/>
    </method>
    <method name="StandbyDone">
      <arg name="held_off" type="as" direction="in"/>
      <arg name="failures" type="a{ss}" direction="in"/>
    </method>
    <signal name="StandbyChanged"/>
    <method name="Blanking">
      <arg name="blank" type="b" direction="in"/>
    </method>
  </interface>

  <interface name="org.backlightbridge.Backlight1">
    <property name="Name" type="s" access="read"/>
    <property name="Chip" type="s" access="read"/>
    <property name="Bus" type="s" access="read"/>
    <property name="Address" type="y" access="read"/>
    <property name="Brightness" type="u" access="read"/>
    <property name="ActualBrightness" type="u" access="read"/>
    <property name="MaxBrightness" type="u" access="read"/>
    <property name="StepSize" type="u" access="read"/>
    <property name="Scale" type="s" access="read"/>
    <property name="Powered" type="b" access="read"/>
    <property name="State" type="s" access="read"/>
    <property name="Reason" type="s" access="read"/>
    <property name="Faults" type="as" access="read"/>
    <property name="FaultCodes" type="as" access="read"/>
    <property name="ActualKnown" type="b" access="read"/>
    <property name="Dark" type="s" access="read"/>
    <property name="Sources" type="as" access="read"/>
    <property name="Paused" type="b" access="read"/>
    <property name="PausedUntil" type="t" access="read"/>
    <property name="Notes" type="as" access="read"/>
    <property name="NotesByKind" type="a{ss}" access="read"/>
    <property name="Follows" type="s" access="read"/>
    <property name="Connector" type="s" access="read"/>
    <property name="InSysfs" type="b" access="read"/>
    <property name="Overridden" type="b" access="read"/>
    <property name="Automatic" type="b" access="read"/>
    <property name="Ambient" type="d" access="read"/>
    <property name="Idle" type="b" access="read"/>
    <property name="UsesSensor" type="b" access="read"/>
    <method name="SetBrightness">
      <arg name="brightness" type="u" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
    </method>
    <method name="Step">
      <arg name="steps" type="i" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
      <arg name="brightness" type="u" direction="out"/>
    </method>
    <method name="Adjust">
      <arg name="amount" type="d" direction="in"/>
      <arg name="unit" type="s" direction="in"/>
      <arg name="exponent" type="d" direction="in"/>
      <arg name="minimum" type="u" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
      <arg name="brightness" type="u" direction="out"/>
    </method>
    <method name="SetPower">
      <arg name="on" type="b" direction="in"/>
    </method>
    <method name="FadePower">
      <arg name="on" type="b" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
    </method>
    <method name="TogglePower">
      <arg name="fade_ms" type="u" direction="in"/>
      <arg name="on" type="b" direction="out"/>
    </method>
    <method name="Override">
      <arg name="brightness" type="u" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
    </method>
    <method name="Adapt">
      <arg name="brightness" type="u" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
    </method>
    <method name="EndOverride">
      <arg name="fade_ms" type="u" direction="in"/>
    </method>
    <method name="SetLevels">
      <arg name="chosen" type="u" direction="in"/>
      <arg name="temporary" type="u" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
    </method>
    <method name="Dim">
      <arg name="brightness" type="u" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
    </method>
    <method name="Undim">
      <arg name="fade_ms" type="u" direction="in"/>
    </method>
    <method name="HoldDim">
      <arg name="token" type="u" direction="in"/>
      <arg name="brightness" type="u" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
    </method>
    <method name="ReleaseDim">
      <arg name="token" type="u" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
    </method>
    <method name="SetUntaught">
      <arg name="brightness" type="u" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
    </method>
    <method name="AdjustUntaught">
      <arg name="amount" type="d" direction="in"/>
      <arg name="unit" type="s" direction="in"/>
      <arg name="exponent" type="d" direction="in"/>
      <arg name="minimum" type="u" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
      <arg name="brightness" type="u" direction="out"/>
    </method>
    <method name="RestoreAutomatic">
      <arg name="brightness" type="u" direction="in"/>
      <arg name="fade_ms" type="u" direction="in"/>
    </method>
    <method name="SetAutomatic">
      <arg name="on" type="b" direction="in"/>
    </method>
    <method name="ResetCurve"/>
    <method name="Pause">
      <arg name="seconds" type="u" direction="in"/>
    </method>
    <method name="Resume"/>
    <method name="Wake"/>
    <method name="Refresh"/>
    <method name="Accepted"/>
    <signal name="Stepped">
      <arg name="brightness" type="u"/>
    </signal>
  </interface>

  <interface name="org.backlightbridge.Chip1">
    <method name="Tune">
      <arg name="key" type="s" direction="in"/>
      <arg name="value" type="s" direction="in"/>
    </method>
    <method name="ClearFaults"/>
    <method name="Simulate">
      <arg name="code" type="s" direction="in"/>
    </method>
    <method name="Dump">
      <arg name="registers" type="a(ysys)" direction="out"/>
    </method>
    <method name="ReadUserBytes">
      <arg name="data" type="ay" direction="out"/>
    </method>
    <method name="WriteUserBytes">
      <arg name="data" type="ay" direction="in"/>
    </method>
    <method name="PlanCommit">
      <arg name="plan" type="a{yy}" direction="out"/>
    </method>
    <method name="Commit">
      <arg name="plan" type="a{yy}" direction="in"/>
    </method>
  </interface>

  <interface name="org.freedesktop.LogControl1">
    <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false"/>
    <property name="LogLevel" type="s" access="readwrite"/>
    <property name="LogTarget" type="s" access="readwrite"/>
    <property name="SyslogIdentifier" type="s" access="read"/>
  </interface>

  <interface name="org.freedesktop.DBus.ObjectManager">
    <method name="GetManagedObjects">
      <arg name="objects" type="a{oa{sa{sv}}}" direction="out"/>
    </method>
    <signal name="InterfacesAdded">
      <arg name="object" type="o"/>
      <arg name="interfaces" type="a{sa{sv}}"/>
    </signal>
    <signal name="InterfacesRemoved">
      <arg name="object" type="o"/>
      <arg name="interfaces" type="as"/>
    </signal>
  </interface>

  <interface name="org.freedesktop.DBus.Properties">
    <method name="Get">
      <arg name="interface" type="s" direction="in"/>
      <arg name="property" type="s" direction="in"/>
      <arg name="value" type="v" direction="out"/>
    </method>
    <method name="GetAll">
      <arg name="interface" type="s" direction="in"/>
      <arg name="properties" type="a{sv}" direction="out"/>
    </method>
    <method name="Set">
      <arg name="interface" type="s" direction="in"/>
      <arg name="property" type="s" direction="in"/>
      <arg name="value" type="v" direction="in"/>
    </method>
    <signal name="PropertiesChanged">
      <arg name="interface" type="s"/>
      <arg name="changed" type="a{sv}"/>
      <arg name="invalidated" type="as"/>
    </signal>
  </interface>

  <interface name="org.freedesktop.DBus.Introspectable">
    <method name="Introspect">
      <arg name="xml" type="s" direction="out"/>
    </method>
  </interface>
</node>
