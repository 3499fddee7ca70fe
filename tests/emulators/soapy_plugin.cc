// SPDX-License-Identifier: GPL-3.0-or-later
// SoapySDR devices that exist only in software, for the real gr-soapy to run on; see sandbox.py.
// `emulated` takes any rate, like a LimeSDR. `hackrf` and `rtlsdr` have the limits of those radios.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <chrono>
#include <complex>
#include <cstdlib>
#include <deque>
#include <fstream>
#include <map>
#include <random>
#include <thread>

namespace
{

using sample = std::complex<float>;
using SoapySDR::Range;
using SoapySDR::RangeList;
using steady = std::chrono::steady_clock;

struct model {
    RangeList rates;
    size_t transmitters, receivers, buffer_samples;
};

const std::map<std::string, model> models{
    {"emulated", {{{100e3, 61.44e6}}, 2, 2, 4096}},
    {"hackrf", {{{1e6, 20e6}}, 1, 1, 131072}},
    {"rtlsdr", {{{225001, 300000}, {900001, 3200000}}, 0, 1, 16384}},
};

// The cable, as in pluto.py.
constexpr float cable_gain = 0.25f, noise = 5e-4f;
constexpr double carrier_offset_hz = 20e3;
constexpr size_t queued_buffers = 4;

std::string from_sandbox(const std::string& name)
{
    const char* value = std::getenv(("OTFS_EMULATOR_" + name).c_str());
    if (!value)
        throw std::runtime_error("the emulated radios run only inside sandbox.py");
    return value;
}

class emulated_radio : public SoapySDR::Device
{
public:
    explicit emulated_radio(const std::string& name)
        : d_name(name), d_model(models.at(name)), d_folder(from_sandbox("FOLDER")),
          d_refused(from_sandbox("REFUSE")),
          d_vanish_after(std::stoull(from_sandbox("VANISH_AFTER")))
    {
    }

    size_t getNumChannels(int way) const override
    {
        return way == SOAPY_SDR_TX ? d_model.transmitters : d_model.receivers;
    }

    RangeList getSampleRateRange(int, size_t) const override { return d_model.rates; }
    RangeList getFrequencyRange(int, size_t) const override { return {{1e6, 3.8e9}}; }
    RangeList getBandwidthRange(int, size_t) const override
    {
        return {{1.75e6, 1.75e6}, {2.5e6, 2.5e6}, {5e6, 5e6}, {28e6, 28e6}};
    }
    Range getGainRange(int, size_t) const override { return {0, 60, 1}; }
    std::vector<std::string> listAntennas(int, size_t) const override { return {"A", "B"}; }
    bool hasGainMode(int way, size_t) const override { return way == SOAPY_SDR_RX; }

    void setSampleRate(int way, size_t, double rate) override
    {
        if (d_name != "hackrf" || rate == 1e6 * std::round(rate / 1e6))
            set(way, "rate", rate);
    }
    void setFrequency(int way, size_t, double hz, const SoapySDR::Kwargs&) override
    {
        set(way, "frequency", hz);
    }
    void setBandwidth(int way, size_t, double hz) override { set(way, "bandwidth", hz); }
    void setGain(int way, size_t, double db) override { set(way, "gain", db); }
    void setGainMode(int way, size_t, bool automatic) override { set(way, "gain_mode", automatic); }
    void setAntenna(int way, size_t, const std::string& name) override
    {
        set(way, "antenna", name == "B");
    }

    double getSampleRate(int way, size_t) const override { return get(way, "rate"); }
    double getFrequency(int way, size_t) const override { return get(way, "frequency"); }
    double getBandwidth(int way, size_t) const override { return get(way, "bandwidth"); }
    double getGain(int way, size_t) const override { return get(way, "gain"); }
    bool getGainMode(int way, size_t) const override { return get(way, "gain_mode"); }
    std::string getAntenna(int way, size_t) const override
    {
        return get(way, "antenna") ? "B" : "A";
    }

    SoapySDR::Stream* setupStream(int way, const std::string&, const std::vector<size_t>& channels,
                                  const SoapySDR::Kwargs&) override
    {
        auto* opened = new stream;
        opened->way = way;
        opened->channels = std::max<size_t>(channels.size(), 1);
        std::ofstream(d_folder + "/air.cf32", std::ios::app).flush();
        opened->air.open(d_folder + "/air.cf32",
                         std::ios::binary | (way == SOAPY_SDR_TX ? std::ios::app : std::ios::in));
        return reinterpret_cast<SoapySDR::Stream*>(opened);
    }

    //! What is still queued is lost.
    void closeStream(SoapySDR::Stream* handle) override { delete &open(handle); }
    size_t getStreamMTU(SoapySDR::Stream*) const override { return d_model.buffer_samples; }

    int writeStream(SoapySDR::Stream* handle, const void* const* buffers, size_t count, int&,
                    long long, long) override
    {
        auto& s = open(handle);
        const size_t whole = d_model.buffer_samples * s.channels;
        count = std::min(count, (whole - s.filling.size()) / s.channels);
        if (!pace(s, count))
            return SOAPY_SDR_STREAM_ERROR;
        for (size_t n = 0; n < count; n++)
            for (size_t channel = 0; channel < s.channels; channel++)
                s.filling.push_back(static_cast<const sample*>(buffers[channel])[n]);
        if (s.filling.size() == whole) {
            s.queue.emplace_back().swap(s.filling);
            if (s.queue.size() > queued_buffers) {
                s.air.write(reinterpret_cast<char*>(s.queue[0].data()), whole * sizeof(sample));
                s.air.flush();
                s.queue.pop_front();
            }
        }
        return count;
    }

    int readStream(SoapySDR::Stream* handle, void* const* buffers, size_t count, int&, long long&,
                   long) override
    {
        auto& s = open(handle);
        std::vector<sample> air(count * s.channels);
        const size_t stride = s.channels * sizeof(sample);
        size_t heard = 0;
        // On a loaded host the transmitter may be late, and then time waits for it inside a burst.
        for (int tries = 0; tries < 200; tries++) {
            s.air.clear();
            s.air.seekg(s.heard * stride);
            heard =
                s.air.read(reinterpret_cast<char*>(air.data()), count * stride).gcount() / stride;
            if (heard || !s.in_burst)
                break;
            std::this_thread::sleep_for(std::chrono::milliseconds(10));
        }
        count = heard ? heard : count;
        s.heard += heard;
        s.in_burst = heard && air[(heard - 1) * s.channels] != sample();
        const double step = 2 * M_PI * carrier_offset_hz / get(s.way, "rate");
        const std::complex<double> turn = std::polar(1.0, step);
        std::complex<double> gain = std::polar<double>(cable_gain, step * s.moved);
        std::uniform_real_distribution<float> hiss(-noise, noise);
        for (size_t n = 0; n < count; n++, gain *= turn)
            for (size_t channel = 0; channel < s.channels; channel++)
                static_cast<sample*>(buffers[channel])[n] =
                    sample(gain) * air[n * s.channels + channel] +
                    sample(hiss(s.random), hiss(s.random));
        return pace(s, count) ? int(count) : SOAPY_SDR_STREAM_ERROR;
    }

private:
    struct stream {
        int way;
        size_t channels, moved = 0, heard = 0;
        bool in_burst = false;
        std::fstream air;
        std::vector<sample> filling;
        std::deque<std::vector<sample>> queue;
        steady::time_point clock;
        std::minstd_rand random;
    };

    static stream& open(SoapySDR::Stream* handle) { return *reinterpret_cast<stream*>(handle); }
    static std::string prefix(int way) { return way == SOAPY_SDR_TX ? "tx" : "rx"; }

    void note(const std::string& name, double value) const
    {
        std::ofstream(d_folder + "/events", std::ios::app)
            << name << ' ' << std::fixed << value << '\n';
    }

    //! Like most real drivers, it refuses without a word.
    void set(int way, const std::string& name, double value)
    {
        const std::string full_name = name == "rate" ? name : prefix(way) + "_" + name;
        if (full_name != d_refused) {
            d_settings[way].at(name) = value;
            note(full_name, value);
        }
    }

    double get(int way, const std::string& name) const { return d_settings[way].at(name); }

    //! Wait for the time of `count` more samples. False once the device has gone.
    bool pace(stream& s, size_t count)
    {
        if (!s.moved)
            note(prefix(s.way), count);
        if (d_vanish_after && s.moved + count > d_vanish_after) {
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
            return false;
        }
        s.moved += count;
        const std::chrono::duration<double> span(count / get(s.way, "rate"));
        s.clock = std::max(s.clock, steady::now() - std::chrono::milliseconds(20)) +
                  std::chrono::duration_cast<steady::duration>(span);
        std::this_thread::sleep_until(s.clock);
        return true;
    }

    const std::string d_name;
    const model d_model;
    const std::string d_folder, d_refused;
    const size_t d_vanish_after;
    const std::map<std::string, double> d_at_power_on{{"rate", 10e6},     {"frequency", 100e6},
                                                      {"bandwidth", 1e6}, {"gain", 50},
                                                      {"gain_mode", 1},   {"antenna", 0}};
    std::map<std::string, double> d_settings[2]{d_at_power_on, d_at_power_on};
};

SoapySDR::KwargsList find_radio(const SoapySDR::Kwargs& arguments)
{
    return arguments.count("driver") ? SoapySDR::KwargsList{arguments} : SoapySDR::KwargsList{};
}

SoapySDR::Device* make_radio(const SoapySDR::Kwargs& arguments)
{
    return new emulated_radio(arguments.at("driver"));
}

const SoapySDR::Registry registered[]{{"emulated", find_radio, make_radio, SOAPY_SDR_ABI_VERSION},
                                      {"hackrf", find_radio, make_radio, SOAPY_SDR_ABI_VERSION},
                                      {"rtlsdr", find_radio, make_radio, SOAPY_SDR_ABI_VERSION}};

} // namespace
