-- Inserts the plugin on a track of each width, and prints what Ardour makes of it.
-- Arguments: a new session's folder, the sample rate, and the channel counts.

assert(AudioEngine:set_backend("None (Dummy)", "", ""), "there is no dummy back end")
local session = assert(create_session(arg[1], "check", tonumber(arg[2])), "there is no session")

for index = 3, #arg do
  local channels = tonumber(arg[index])
  local order, mode = ARDOUR.PresentationInfo.max_order, ARDOUR.TrackMode.Normal
  local track = session:new_audio_track(channels, channels, nil, 1, "", order, mode, true):front()
  local plugin = ARDOUR.LuaAPI.new_plugin(session, "Clickmend", ARDOUR.PluginType.VST3, "")
  assert(not plugin:isnil(), "Ardour did not find the plugin")
  assert(track:add_processor_by_index(plugin, 0, nil, true) == 0, "Ardour did not insert the plugin")

  -- The latency is known once Ardour's audio thread has run the plugin.
  for _ = 1, 600 do
    if plugin:signal_latency() > 0 then break end
    sleep(0.1)
  end
  print(string.format("%d channels: %d instance, latency %d",
    channels, plugin:to_insert():get_count(), plugin:signal_latency()))
end

close_session()
