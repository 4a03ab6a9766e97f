package org.kinetrace;

import android.os.Handler;
import android.os.Looper;
import android.util.Log;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;

/** The app's listeners. Notices that nobody hears, as after a reboot, wait for the first one. */
final class Audience {
  private static final int MAX_UNHEARD = 20;

  private final Handler main = new Handler(Looper.getMainLooper());
  private final List<Listener> listeners = new CopyOnWriteArrayList<>();
  private final Deque<Notice> unheard = new ArrayDeque<>(); // the main thread's

  void add(Listener listener) {
    listeners.add(listener);
    main.post(this::tell);
  }

  void remove(Listener listener) {
    listeners.remove(listener);
  }

  void onEpochs(List<Epoch> epochs) {
    if (!listeners.isEmpty()) {
      main.post(() -> listeners.forEach(listener -> deliver(epochs, listener)));
    }
  }

  private static void deliver(List<Epoch> epochs, Listener listener) {
    listener.onEpochs(epochs);
    for (Epoch epoch : epochs) {
      if (epoch.isGaitEvent()) {
        listener.onUnusualMovement(epoch);
      }
    }
  }

  void onNotice(Notice notice) {
    Log.w("Kinetrace", notice.toString());
    main.post(
        () -> {
          unheard.add(notice);
          if (unheard.size() > MAX_UNHEARD) {
            unheard.remove();
          }
          tell();
        });
  }

  private void tell() {
    while (!listeners.isEmpty() && !unheard.isEmpty()) {
      Notice notice = unheard.remove();
      listeners.forEach(listener -> listener.onNotice(notice));
    }
  }
}
