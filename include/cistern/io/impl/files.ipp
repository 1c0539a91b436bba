#pragma once

#include <array>
#include <atomic>
#include <cerrno>
#include <cstring>
#include <memory>
#include <mutex>

#include "cistern/io/files.hpp"

namespace cistern {
namespace detail {

using File = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

CISTERN_INLINE std::string read_file(const std::filesystem::path& path, std::size_t most_bytes) {
  const auto require_room = [&](std::size_t size) {
    if (size > most_bytes) {
      fail<DataError>("{} is larger than the limit of {} MB", path.string(), most_bytes >> 20U);
    }
  };
  std::string bytes;
  std::error_code has_no_size;  // As a pipe has none.
  if (const auto size = std::filesystem::file_size(path, has_no_size); !has_no_size) {
    require_room(size);
    bytes.reserve(size);
  }
  const File opened(path == "-" ? nullptr : std::fopen(path.string().c_str(), "rb"), std::fclose);
  std::FILE* file = path == "-" ? stdin : opened.get();
  std::array<char, 1U << 16U> buffer{};
  while (const std::size_t got =
             file != nullptr ? std::fread(buffer.data(), 1, buffer.size(), file) : 0) {
    require_room(bytes.size() + got);
    bytes.append(buffer.data(), got);
  }
  if (file == nullptr || std::ferror(file) != 0) {
    fail<DataError>("cannot read {}: {}", path.string(), std::strerror(errno));
  }
  return bytes;
}

[[noreturn]] inline void cannot_write(const std::filesystem::path& path, std::string_view why) {
  fail<DataError>("cannot write {}: {}", path.string(), why);
}

/// Returns standard output or standard error if the path leads to the same file, and else null.
inline std::FILE* standard_stream_at([[maybe_unused]] const std::filesystem::path& path) {
#ifdef _POSIX_VERSION
  for (std::FILE* stream : {stdout, stderr}) {
    struct stat named {};
    struct stat open {};
    if (stat(path.c_str(), &named) == 0 && fstat(fileno(stream), &open) == 0 &&
        named.st_dev == open.st_dev && named.st_ino == open.st_ino) {
      return stream;
    }
  }
#endif
  return nullptr;
}

/// Where a write ends up.
struct WriteTarget {
  /// Symbolic links are followed, so that a write does not replace them.
  std::filesystem::path path;
  /// Whether it is a device, a pipe or an open descriptor, which is appended to and never replaced.
  bool is_stream = false;

  /// Throws if a write would surely fail, or would replace a file that is marked read-only.
  explicit WriteTarget(const std::filesystem::path& given) : path(given) {
    namespace fs = std::filesystem;
    std::error_code error;
    is_stream = fs::is_other(given, error) || standard_stream_at(given) != nullptr;
    for (int links = 0; !is_stream && links < 40 && fs::is_symlink(path, error); ++links) {
      is_stream = fs::equivalent(folder(), "/dev/fd", error);
      if (!is_stream) {
        path = folder() / fs::read_symlink(path, error);
      }
    }
    if (is_stream) {
      return;
    }
    const fs::file_status status = fs::status(path, error);
    if (fs::is_directory(status) || !fs::is_directory(folder(), error)) {
      cannot_write(given, fs::is_directory(status) ? "it is a folder"
                                                   : "there is no folder " + folder().string());
    }
    // The mark is honoured even for a user who has the right to ignore it.
    if (fs::exists(status) && (status.permissions() & fs::perms::owner_write) == fs::perms::none) {
      cannot_write(given, "it is read-only");
    }
#ifdef _POSIX_VERSION
    if ((fs::exists(status) && access(path.c_str(), W_OK) != 0) ||
        access(folder().c_str(), W_OK) != 0) {
      cannot_write(given, std::strerror(errno));
    }
#endif
  }

  [[nodiscard]] std::filesystem::path folder() const {
    return path.has_parent_path() ? path.parent_path() : ".";
  }
};

/// Puts off the signals that end a program, for as long as the object lives. A mask would not do,
/// as any other thread could take them.
class SignalPause {
 public:
#ifdef _POSIX_VERSION
  SignalPause() {
    struct sigaction note {};
    note.sa_handler = [](int signal) { pending |= 1U << static_cast<unsigned>(signal); };
    note.sa_flags = SA_RESTART;
    for (std::size_t k = 0; k < signals.size(); ++k) {
      sigaction(signals[k], &note, &before_[k]);
    }
  }
  SignalPause(const SignalPause&) = delete;
  SignalPause& operator=(const SignalPause&) = delete;

  ~SignalPause() {
    for (std::size_t k = 0; k < signals.size(); ++k) {
      sigaction(signals[k], &before_[k], nullptr);
    }
    const unsigned noted = pending.exchange(0);
    for (const int signal : signals) {
      if ((noted >> static_cast<unsigned>(signal) & 1U) != 0) {
        std::raise(signal);
      }
    }
  }

 private:
  static constexpr std::array signals{SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGXFSZ};
  static inline std::atomic<unsigned> pending;
  static inline std::mutex one_at_a_time;
  std::scoped_lock<std::mutex> lock_{one_at_a_time};
  std::array<struct sigaction, signals.size()> before_{};
#endif
};

inline bool put_text(std::FILE* file, std::string_view text) {
  return file != nullptr && std::fwrite(text.data(), 1, text.size(), file) == text.size() &&
         std::fflush(file) == 0;
}

/// Creates a file that does not exist yet, with no wider a mode than `permissions`.
inline std::FILE* create_draft(const std::filesystem::path& path,
                               [[maybe_unused]] unsigned permissions) {
#ifdef _POSIX_VERSION
  const int descriptor = open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL, 0666U & permissions);
  return descriptor < 0 ? nullptr : fdopen(descriptor, "wb");
#else
  return std::fopen(path.string().c_str(), "wbx");
#endif
}

/// Fills the draft of `target`, which gets its owner and mode before it gets any of the text.
inline bool fill_draft(std::FILE* draft, [[maybe_unused]] const std::filesystem::path& target,
                       std::string_view text, [[maybe_unused]] unsigned permissions) {
#ifdef _POSIX_VERSION
  struct stat kept {};
  if (stat(target.c_str(), &kept) != 0) {
    fstat(fileno(draft), &kept);
  }
  // Only root may give a file away, but anyone may keep a group of their own.
  const bool same_group = fchown(fileno(draft), kept.st_uid, kept.st_gid) == 0 ||
                          fchown(fileno(draft), geteuid(), kept.st_gid) == 0;
  // `permissions` speaks of our own group, and any other counts as "others".
  if (kept.st_gid != getegid() && (permissions & S_IROTH) == 0) {
    permissions &= S_IRWXU;
  }
  fchmod(fileno(draft),
         static_cast<mode_t>(kept.st_mode & permissions & (same_group ? 0777U : 0707U)));
  return put_text(draft, text) && fsync(fileno(draft)) == 0;
#else
  return put_text(draft, text);
#endif
}

CISTERN_INLINE void write_file(const std::filesystem::path& path, std::string_view text,
                               unsigned permissions) {
  const WriteTarget target(path);
  if (target.is_stream) {
    std::FILE* standard = standard_stream_at(path);
    const File opened(standard != nullptr ? nullptr : std::fopen(path.string().c_str(), "ab"),
                      std::fclose);
    if (!put_text(standard != nullptr ? standard : opened.get(), text)) {
      cannot_write(path, std::strerror(errno));
    }
    return;
  }
  [[maybe_unused]] const SignalPause pause;
  std::filesystem::path draft;
  File file(nullptr, std::fclose);
  // A draft that a killed program left is passed over, and may be another's at work.
  for (int attempt = 0; !file && (attempt == 0 || errno == EEXIST); ++attempt) {
    draft = target.folder() / fmt::format(".cistern-partial{}", attempt);
    file.reset(create_draft(draft, permissions));
  }
  if (!file) {
    cannot_write(path, std::strerror(errno));
  }
  std::error_code error;
  if (!fill_draft(file.get(), target.path, text, permissions)) {
    error.assign(errno, std::generic_category());
  }
  file.reset();
  if (!error) {
    std::filesystem::rename(draft, target.path, error);
  }
  if (std::error_code ignored; error) {
    std::filesystem::remove(draft, ignored);
    cannot_write(path, error.message());
  }
}

CISTERN_INLINE std::optional<std::filesystem::path> require_writable(
    const std::filesystem::path& path) {
  const WriteTarget target(path);
  return target.is_stream ? std::nullopt : std::optional(target.path);
}

}  // namespace detail

CISTERN_INLINE unsigned permissions_from([[maybe_unused]] const std::filesystem::path& input) {
#ifdef _POSIX_VERSION
  if (struct stat seen{};
      (input == "-" ? fstat(STDIN_FILENO, &seen) : stat(input.c_str(), &seen)) == 0) {
    const unsigned mode = seen.st_mode & any_permissions;
    // The members of our group are only "others" to a file of another group.
    const unsigned group =
        seen.st_gid == getegid() ? mode & S_IRWXG : mode & (mode & S_IRWXO) << 3U;
    return S_IRWXU | group | (mode & S_IRWXO);
  }
#endif
  return any_permissions;
}

}  // namespace cistern
